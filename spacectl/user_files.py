"""Users' files as text, whichever program saved them, and what identifies their content."""

import codecs
import hashlib
from functools import lru_cache
from pathlib import Path

from spacectl.errors import UserError

MAX_BYTES = 50_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """A file's text, decoded by its byte-order mark, else as UTF-8, else as Windows Western."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise UserError(f"{path} is over the limit of {MAX_BYTES // 10**6} MB. Split it.")
        data = path.read_bytes()
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UserError(f"{path} is a workbook or an archive. Save it as CSV.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:8]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def digest(text: str, length: int = 10) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def content_digest(file: str | None, stored: str | None) -> str | None:
    """For a config that names a data file, so that an edited file makes another run.

    A stored run must still open once its file has gone, and then keeps the `stored` digest.
    """
    if file is None:
        return None
    path = Path(file)
    if not path.is_file():
        return stored
    status = path.stat()
    return _file_digest(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=8)
def _file_digest(path: Path, modified_ns: int, size: int) -> str:
    if path.suffix.lower() != ".npy":
        return digest(read_text(path), 16)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
