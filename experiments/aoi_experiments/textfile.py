"""Text from a file that a person saved: in any encoding, perhaps gzipped, and perhaps with invisible characters."""

import codecs
import gzip
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

from aoi_gym.support import checks

# The first bytes of other kinds of file.
ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, as its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp850", "mac-roman")
"""Those of Windows, with the Western one first, and then those of DOS and of old Macs."""

_UTF16_SAMPLE = 200  # bytes, which is a few rows
_LEAST_ZEROS_IN_UTF16 = 1 / 8  # of the bytes. Latin text has a half, and text in any script has digits and separators
_UTF8_SAMPLE = 2**20  # bytes in which to look for letters that are valid UTF-8
_LETTERS_PER_STRAY_BYTE = 3  # text in a code page makes fewer valid UTF-8 letters than this by chance

_TERMINAL_CODE = re.compile(
    r"""
      \x1b \[ [0-9;:?<=>]* [A-Za-z@`~]              # a colour, or a move of the cursor
    | \x9b [0-9;]+ [A-Za-z]                         # the same, with one character for its first two
    | \x1b [\]PX^_] [^\a\x1b\n]* (\a | \x1b\\)      # a window's title, or a hyperlink
    | \x1b ( [()][0-9A-Z] | [78=>cDEHM] )           # a character set, a reset, and the like
    """,
    re.VERBOSE,
)
# Soft hyphens, spaces without width and marks of direction. The two joiners stay, as some scripts spell with them.
_WITHOUT_WIDTH = re.compile("[\u00ad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_CONTROLS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f]")  # those of ASCII, but for tabs and line ends
_RUN_OF_CONTROLS = re.compile("[\0-\x08\x0e-\x1b\x7f]+")  # without those that part words as a space does
_IN_A_NUMBER = frozenset("0123456789.")

_LONGEST_MESSAGE = 500  # characters, which is about five lines of a terminal


def read_bytes(path: Path, limit: int, *, allow_zip: bool = False) -> bytes:
    """The file's content, after gunzipping if need be. `limit` counts those bytes."""
    path = checks.path(path)
    try:
        with path.open("rb") as file:
            is_gzipped = file.peek(len(_GZIP)).startswith(_GZIP)
            content = gzip.GzipFile(fileobj=file) if is_gzipped else file
            data = content.read(limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged gzip file: {error}") from error
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit // 2**20} MiB, counted after unzipping")
    if data.startswith(ZIP) and not allow_zip:
        raise ValueError(f"{path} is a spreadsheet, document or zip archive; save it as plain text")
    if data.startswith(_OLD_OFFICE):
        raise ValueError(f"{path} is an old or encrypted spreadsheet or document; save it as plain text, such as CSV")
    return data


# From bytes to text


def decode(data: bytes, encoding: str | None, names: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its code page had to be inferred from the `names` that it is known to hold."""
    if encoding:
        try:
            return data.decode(encoding), ()
        except (LookupError, UnicodeError) as error:
            raise ValueError(f"cannot read it as {encoding}: {error}") from error
    text = unicode_text(data)
    if text is not None:
        return text, ()

    _refuse_damaged_utf8(data)
    page = _code_page(data, names)
    try:
        text = data.decode(page)
    except UnicodeDecodeError as error:  # replacing the bytes could merge two names into one
        row = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"row {row} is neither Unicode nor {page}; save the file as UTF-8") from error
    return text, (f"The file is not Unicode and was read as {page}; if names look wrong, give --encoding.",)


def unicode_text(data: bytes) -> str | None:
    """The text, or None if it is in no Unicode encoding."""
    try:
        return data.decode(_unicode_encoding(data))
    except UnicodeDecodeError:
        return None


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding

    # UTF-16 without a mark shows by the zero high byte of each ASCII character.
    sample = data[:_UTF16_SAMPLE]
    if sample.count(0) <= _LEAST_ZEROS_IN_UTF16 * len(sample):
        return "utf-8"
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    utf16 = "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"

    # NULs that pad the names in UTF-8 are zeros too. But they lie on both sides, or else most line ends lack one.
    on_one_side = 2 * min(even_zeros, odd_zeros) < max(even_zeros, odd_zeros)
    keeps_line_ends = 2 * sample.decode(utf16, "replace").count("\n") >= sample[:-1].count(b"\n")
    return utf16 if on_one_side and keeps_line_ends else "utf-8"


def _refuse_damaged_utf8(data: bytes) -> None:
    """In a code page, each name with an accent would come out garbled."""
    sample = data[:_UTF8_SAMPLE].decode("utf-8", "replace")
    stray_bytes = sample.count("\ufffd")
    valid_letters = len(re.findall("[^\0-\x7f\ufffd]", sample))
    if stray_bytes and valid_letters > _LETTERS_PER_STRAY_BYTE * stray_bytes:
        row = sample.count("\n", 0, sample.index("\ufffd")) + 1
        raise ValueError(f"it is UTF-8 but for a stray byte in row {row}; remove that")


def _code_page(data: bytes, names: Sequence[str]) -> str:
    for page in _CODE_PAGES:
        text = visible(data.decode(page, "replace"))
        if all(name in text for name in names):
            return page
    return _CODE_PAGES[0]


# What cannot be seen


def tidy(text: str) -> str:
    """A whole file's text with Unix line ends, and without terminal codes and other characters that cannot be seen.

    Where control characters interrupt a number, one NUL stays, so that it is refused as a number. They may stand in
    for lost digits, as after a logger's power cut. In a name, `visible` removes that NUL too.
    """
    text = _without_codes(text.replace("\r\n", "\n").replace("\r", "\n"))

    def what_stays(run: re.Match[str]) -> str:
        before = text[max(run.start() - 2, 0) : run.start()]
        after = text[run.end() : run.end() + 1]
        is_cut_short = before == "0."
        is_interrupted = before[-1:] in _IN_A_NUMBER and after in _IN_A_NUMBER
        return "\0" if is_cut_short or is_interrupted else ""

    return _RUN_OF_CONTROLS.sub(what_stays, text)


def visible(text: str) -> str:
    """Without terminal codes, NULs and other characters that cannot be seen."""
    return _CONTROLS.sub("", _without_codes(text))


def _without_codes(text: str) -> str:
    if "\x1b" in text or "\x9b" in text:  # this and the next test spare a large file two slow passes
        text = _TERMINAL_CODE.sub("", text)
    return text if text.isascii() else _WITHOUT_WIDTH.sub("", text)


def shortened(text: str, longest: int = _LONGEST_MESSAGE) -> str:
    """Without its middle, if it is too long. A message names the fault at its start, and the remedy at its end."""
    if len(text) <= longest:
        return text
    half = longest // 2
    return f"{text[:half]}…{text[-half:]}"
