"""From bytes to text, also in a legacy code page."""

import re
from collections.abc import Sequence

from aoi_experiments import textfile
from aoi_experiments.tables import cells

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp850", "mac-roman")


def decode(data: bytes, encoding: str | None, names: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its code page had to be inferred from the `names` that it is known to hold."""
    if encoding:
        try:
            return data.decode(encoding).lstrip("\ufeff"), ()
        except (LookupError, UnicodeError) as error:
            raise ValueError(f"cannot read it as {encoding}: {error}") from error
    if (text := textfile.unicode_text(data)) is not None:
        return text, ()
    sample = data[: 2**20].decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f]", sample)) > 4 * sample.count("\ufffd") > 0:  # a code page would split the names
        row = sample.count("\n", 0, sample.index("\ufffd")) + 1
        raise ValueError(f"it is UTF-8 but for a stray byte in row {row}; remove that")
    fitting = (page for page in _CODE_PAGES if all(cells.name(name) in data.decode(page, "replace") for name in names))
    page = next(fitting, _CODE_PAGES[0])
    note = f"The file is not Unicode and was read as {page}; if names look wrong, give --encoding."
    try:
        return data.decode(page), (note,)
    except UnicodeDecodeError as error:  # replacing the bytes could merge two names into one
        row = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"row {row} is neither Unicode nor {page}; save the file as UTF-8") from error
