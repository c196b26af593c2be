"""Commands for people to paste."""

import os
import re
import shlex

WINDOWS = os.name == "nt"


def command(*words: object) -> str:
    """The words as one line, quoted for this system's shell."""
    texts = list(map(str, words))
    return " ".join(map(_for_windows, texts)) if WINDOWS else shlex.join(texts)


def _for_windows(word: str) -> str:
    """Double quotes are the only kind that both cmd and PowerShell know."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + 2 * found[2], word) + '"'
