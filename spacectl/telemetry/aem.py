"""The CCSDS Attitude Ephemeris Message (CCSDS 504.0-B), versions 1 and 2, as keywords or XML.

Of the Python libraries for it, one is under the GPL and the other refuses version 1.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

from spacectl.errors import UserError, warn
from spacectl.readers.csv_input import Sheet
from spacectl.readers.timestamps import read_moment
from spacectl.telemetry.attitudes import Attitudes, Convention, length_fault
from spacectl.telemetry.frames import how_surely_on_board, usual_name
from spacectl.telemetry.series import MAX_ROWS, read_series

_MARK = re.compile(r"^\W*CCSDS_AEM_VERS\s*=|<(\w+:)?aem[\s>]", re.IGNORECASE | re.MULTILINE)
_AXES = str.maketrans("123", "XYZ", "-")


@dataclass
class _Segment:
    meta: dict[str, str] = field(default_factory=dict)
    # By line number: the epoch, then the numbers.
    rows: dict[int, list[str]] = field(default_factory=dict)


def is_aem(text: str) -> bool:
    return bool(_MARK.search(text[:4096]))


def read_aem(path: Path, text: str) -> Attitudes:
    """All segments' attitudes, at their epochs as written. Rates and derivatives are not read."""
    segments = (
        _from_xml(path, text) if text.lstrip().startswith("<") else _from_keywords(path, text)
    )
    segments = [segment for segment in segments if segment.rows]
    if not segments:
        raise UserError(f"{path} has no attitudes between DATA_START and DATA_STOP. Export again.")
    if sum(len(segment.rows) for segment in segments) > MAX_ROWS:
        raise UserError(f"{path} has over {MAX_ROWS:,} rows. Export a shorter time range.")
    bases = {
        (segment.meta.get("TIME_SYSTEM"), frozenset(_frames(path, segment))) for segment in segments
    }
    if len(bases) > 1:
        raise UserError(f"The segments of {path} differ in frames or time system. Split the file.")
    if len({segment.meta.get("OBJECT_ID") for segment in segments} - {None}) > 1:
        raise UserError(f"The segments of {path} differ in OBJECT_ID. Keep one spacecraft's.")
    parts = [part for segment in segments if (part := _attitudes(path, segment)).time_s.size]
    if not parts:
        raise UserError(f"{path} has no attitudes between its USEABLE times. Check those.")
    # At a shared epoch, the segment that ends there must come first.
    parts.sort(key=lambda part: (part.time_s[0], part.time_s[-1]))
    if any(later.time_s[0] < earlier.time_s[-1] for earlier, later in pairwise(parts)):
        warn(f"Segments of {path} overlap, and their rows are merged. Check that they agree.")
    time_s = np.concatenate([part.time_s for part in parts])
    order = np.argsort(time_s, kind="stable")
    quaternions = np.concatenate([part.quaternions for part in parts])
    gaps = _before_gaps(time_s[order], [part.time_s for part in parts])
    return replace(parts[0], time_s=time_s[order], quaternions=quaternions[order], before_gaps=gaps)


def _before_gaps(time_s: np.ndarray, segments_s: list[np.ndarray]) -> tuple[int, ...]:
    """Segments that are about a step apart join, and those farther apart leave a gap."""
    longest_step_s = max(np.diff(times).max(initial=0.0) for times in segments_s)
    return tuple(np.flatnonzero(np.diff(time_s) > 1.5 * longest_step_s).tolist())


def _from_keywords(path: Path, text: str) -> list[_Segment]:
    segments, in_data = [_Segment()], False
    for number, line in enumerate(text.upper().splitlines(), 1):
        words = line.split()
        if not words or words[0] in ("COMMENT", "META_STOP"):
            continue
        if words[0] == "META_START":
            segments.append(_Segment())
        elif words[0] in ("DATA_START", "DATA_STOP"):
            in_data = words[0] == "DATA_START"
        elif "=" in line:
            key, _, value = line.partition("=")
            segments[-1].meta[key.strip()] = value.strip()
        elif in_data:
            segments[-1].rows[number] = words
        elif len(segments) > 1:
            raise UserError(
                f"{path}, line {number}: this is neither KEY = VALUE nor inside a data block. "
                "Put it between DATA_START and DATA_STOP, or start it with COMMENT."
            )
    if in_data:
        raise UserError(f"{path} ends without DATA_STOP, so it was cut short. Copy it again.")
    return segments


def _from_xml(path: Path, text: str) -> list[_Segment]:
    """A state's number stands in for its line."""
    if "<!DOCTYPE" in text:
        raise UserError(f"{path} has a DOCTYPE, which an AEM has not. Remove it.")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise UserError(f"{path} is not valid XML: {error}. Copy it again.") from error
    segments = []
    for element in root.iterfind(".//{*}segment"):
        meta = {k: v for part in element.iterfind("{*}metadata") for k, v in _leaves(part)}
        segments.append(_Segment(meta | {"QUATERNION_TYPE": "LAST"}))
        for number, state in enumerate(element.iterfind(".//{*}attitudeState"), 1):
            leaves = _leaves(state)
            named = dict(leaves)
            angles = [value for name, value in leaves if re.match(r"ANGLE_\d|ROTATION\d", name)]
            parts = [named.get(name, "") for name in ("Q1", "Q2", "Q3", "QC")]
            numbers = parts if any(parts) else angles  # version 1 calls rates rotations too
            segments[-1].rows[number] = [named.get("EPOCH", ""), *numbers]
    return segments


def _leaves(element: ElementTree.Element) -> list[tuple[str, str]]:
    return [
        (leaf.tag.rpartition("}")[2].upper(), (leaf.text or "").strip().upper())
        for leaf in element.iter()
        if not len(leaf)
    ]


def _value(path: Path, segment: _Segment, key: str, pattern: str, default: str = "") -> str:
    value = segment.meta.get(key, default)
    if not re.fullmatch(pattern, value):
        found = f"{key} = {value[:40]!r}, which cannot be read" if value else f"no {key}"
        raise UserError(
            f"A segment of {path} has {found}. Export quaternions or Euler angles, with the "
            "metadata that CCSDS 504.0-B requires."
        )
    return value


def _frames(path: Path, segment: _Segment) -> list[str]:
    return [_value(path, segment, key, ".+") for key in ("REF_FRAME_A", "REF_FRAME_B")]


def _attitudes(path: Path, segment: _Segment) -> Attitudes:
    kind = _value(path, segment, "ATTITUDE_TYPE", r"(QUATERNION|EULER_ANGLE)(/\w+)?")
    # Version 2 has neither key: it always goes from A to B, with the scalar last.
    direction = _value(path, segment, "ATTITUDE_DIR", "A2B|B2A", "A2B")
    order = _value(path, segment, "QUATERNION_TYPE", "FIRST|LAST", "LAST")
    a, b = _frames(path, segment)
    a_is_body = how_surely_on_board(a) > how_surely_on_board(b)
    reference, body = (b, a) if a_is_body else (a, b)
    inverse = (direction == "B2A") != a_is_body

    is_euler = kind.startswith("EULER")
    columns = [str(place) for place in range(2, 5 if is_euler else 6)]
    rows = [(words + ["missing"] * 4)[: 1 + len(columns)] for words in segment.rows.values()]
    sheet = Sheet(path, ["time", *columns], rows, list(segment.rows), " ")
    time_s, values = read_series(
        sheet, columns, {"": 1.0}, None, None if is_euler else length_fault
    )
    if is_euler:
        no_axis_twice_running = r"(?!.*(\w)-?\1)([123](-?[123]){2}|[XYZ](-?[XYZ]){2})"
        axes = _value(path, segment, "EULER_ROT_SEQ", no_axis_twice_running).translate(_AXES)
        values = Rotation.from_euler(axes, values, degrees=True).as_quat()
    convention = Convention(is_euler or order == "LAST", inverse)
    rows_used = _useable(path, segment, time_s)
    return Attitudes(
        time_s[rows_used],
        convention.quaternions(values)[rows_used],
        convention,
        time_system=segment.meta.get("TIME_SYSTEM") or "UTC",
        frames=(usual_name(reference), "SC_BODY_1" if body == "SC_BODY" else body),
    )


def _useable(path: Path, segment: _Segment, time_s: np.ndarray) -> np.ndarray:
    """Rows outside the useable times are only padding for an interpolator."""
    inside = np.ones(len(time_s), bool)
    for key, sign in (("USEABLE_START_TIME", 1), ("USEABLE_STOP_TIME", -1)):
        if text := segment.meta.get(key):
            try:
                inside &= sign * (time_s - read_moment(text, time_s[0], time_s[-1])) >= 0
            except UserError as error:
                raise UserError(f"{path}, {key}: {error}") from None
    return inside
