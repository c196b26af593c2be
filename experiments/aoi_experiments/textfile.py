"""Reads a text file that a person saved: in any Unicode encoding, perhaps gzipped, up to a size."""

import codecs
import gzip
import zlib
from pathlib import Path

from aoi_gym.support import checks

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_bytes(path: Path, limit: int, *, allow_zip: bool = False) -> bytes:
    path = checks.path(path)
    try:
        with path.open("rb") as file:
            data = (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(limit + 1)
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


def unicode_text(data: bytes) -> str | None:
    """The text, or None if it is in no Unicode encoding."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    # UTF-16 without a mark: Latin letters have a zero high byte.
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 8:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None


def unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
