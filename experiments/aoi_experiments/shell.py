"""Commands for people to paste."""

import os
import re
import shlex
import shutil
import sysconfig
from pathlib import Path

WINDOWS = os.name == "nt"


def command(*words: object) -> str:
    """The words as one line, quoted for this system's shell."""
    texts = [str(word) for word in words]
    if WINDOWS:
        return " ".join(_for_windows(text) for text in texts)
    return shlex.join(texts)


def program(name: str) -> str:
    """What to type for a program of our own environment. That need not be activated, as `make` does not."""
    ours = shutil.which(name, path=sysconfig.get_path("scripts"))
    if ours is None or ours == shutil.which(name):
        return name
    path = Path(ours)
    if path.parent != Path.cwd() and path.is_relative_to(Path.cwd()):
        return str(path.relative_to(Path.cwd()))
    return ours


def _for_windows(word: str) -> str:
    """Double quotes are the only kind that both cmd and PowerShell know."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    # Backslashes are doubled where a quote follows, be it the closing one. A quote inside the word is doubled too.
    escaped = re.sub(r'(\\*)("|$)', r"\1\1\2\2", word)
    return f'"{escaped}"'
