"""Users' files as text, whichever program saved them, and what identifies their content."""

import codecs
import hashlib
import re
import time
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

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BESIDE_A_MAP = (".lbl", ".img", ".prj", ".tfw")
# No text has these; some editors end a file with the first or with the substitute character.
_CONTROL_CHARACTER = re.compile("[\0-\x08\x0e-\x19]")
_LABEL_BYTES = 65_536
_TICK_NS = 12_000_000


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
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    start = text.rstrip("\0")[:4096]
    if len(_CONTROL_CHARACTER.findall(start)) > 4 + len(start) / 100:
        raise UserError(f"{path} is binary or compressed, but text is needed. Save it as text.")
    return text


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format, and to hold a PDS3 label."""
    try:
        with path.open("rb") as file:
            return file.read(_LABEL_BYTES)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def map_format(path: Path) -> tuple[str, Path] | None:
    """If `path` is an elevation model: GDAL's name for its format, and the file to open."""
    start = first_bytes(path)
    if start.startswith(_TIFF_MARKS):
        return "GTiff", path
    if re.search(rb"PDS_VERSION_ID|ODL_VERSION_ID", start[:1024]):
        return "PDS", path
    if re.match(rb"\W*n(cols|rows)\s", start[:256].replace(b"\0", b""), re.IGNORECASE):
        return "AAIGrid", path
    if path.suffix.lower() == ".img" and (label := beside(path, path.stem + ".lbl")):
        return "PDS", label
    return None


def beside(path: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any letter case, as archives vary in it."""
    return next((p for p in sorted(path.parent.iterdir()) if p.name.lower() == name.lower()), None)


def companions(path: Path) -> list[Path]:
    """The other files that `path` is read from: a map's label, data or projection, or weights."""
    if path.suffix.lower() == ".onnx":  # PyTorch's exporter writes the weights beside the model
        return [file for file in [path.with_name(f"{path.name}.data")] if file.is_file()]
    if not (found := map_format(path)):
        return []
    names = [f"{path.name}.aux.xml", *(path.stem + suffix for suffix in _BESIDE_A_MAP)]
    pointer = re.search(rb'\^IMAGE\s*=\s*\(?\s*"([^"]+)"', first_bytes(found[1]))
    names += [pointer[1].decode("latin-1")] if pointer else []
    files = dict.fromkeys(beside(path, name) for name in names)
    return [file for file in files if file and file != path and file.is_file()]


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
    is_binary = path.suffix.lower() in (".npy", ".fmu", ".onnx") or map_format(path) is not None
    parts = [_file_digest(part, is_binary, signature(part)) for part in (path, *companions(path))]
    return parts[0] if len(parts) == 1 else digest(" ".join(sorted(parts)), 16)


def signature(path: Path) -> tuple[int, ...]:
    """It changes when the file does, so what was read from the file can be kept until then."""
    try:
        status = path.stat()
    except OSError:
        return ()
    # File times move in ticks of some milliseconds, within which a second edit would go unseen.
    age_ns = time.time_ns() - status.st_ctime_ns
    if 0 <= age_ns < _TICK_NS:
        time.sleep((_TICK_NS - age_ns) / 1e9)
        status = path.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


@lru_cache(maxsize=16)
def _file_digest(path: Path, is_binary: bool, version: tuple[int, ...]) -> str:
    if not is_binary:
        return digest(read_text(path), 16)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
