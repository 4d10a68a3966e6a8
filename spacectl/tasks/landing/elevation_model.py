"""GeoTIFF, PDS3 and ESRI ASCII elevation models, read by GDAL through rasterio.

The grid is kept as it is stored. In a map with north up, x thus runs south and y east.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spacectl.errors import UserError
from spacectl.readers.units import unit_key
from spacectl.readers.user_files import beside, first_bytes, read_text
from spacectl.support.extras import require_extra
from spacectl.tasks.landing.height_map import (
    FINEST_CELL_M,
    MAX_HEIGHT_M,
    HeightMap,
    Pair,
    as_heights,
    check_shape,
    marked,
)

_FORMATS = {"GTiff": "a GeoTIFF", "PDS": "a PDS3 image", "AAIGrid": "an ESRI ASCII grid"}
_METRES = {"": 1.0, "n/a": 1.0, "m": 1.0, "km": 1e3, "cm": 0.01, "ft": 0.3048, "foot": 0.3048}
_ESRI_KEY = re.compile(r"ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value")
# The map is taken as flat where its cells change by less than this within the beams' reach.
_REACH_M, _MAX_DISTORTION = 3000.0, 0.05


def read_elevation_model(driver: str, path: Path, no_data: float | None) -> HeightMap:
    with _opened(driver, path) as model:
        if model.count != 1:
            raise UserError(
                f"{path} has {model.count} bands, as a picture has. Give one of heights."
            )
        check_shape(path, model.shape, np.dtype(model.dtypes[0].replace("complex_int16", "c8")))
        stored = model.read(1, masked=True)
        scale, offset, unit = model.scales[0], model.offsets[0], model.units[0] or ""
        crs, transform = model.crs or _crs_beside(path), model.transform
        planet = _Planet.of(path, crs, transform)

    if driver == "PDS":
        unit = _label_unit(path)
    if (metres := _METRES.get(unit_key(unit))) is None:
        raise UserError(f"{path} holds values in {unit[:30]!r}, not heights. Give a map in metres.")
    void = np.ma.getmaskarray(stored) | marked(stored.data, no_data)
    # A planetary product's offset is often the radius of its reference sphere.
    offset_m = offset * metres if abs(offset * metres) < MAX_HEIGHT_M else 0.0
    values = (
        np.where(void, 0, stored.data).astype(np.float32) * np.float32(scale * metres) + offset_m
    )
    if planet and np.abs(values[~void] - planet.radius_m).max(initial=0) < MAX_HEIGHT_M:
        values -= planet.radius_m
    heights_m = as_heights(path, values, void)

    if planet:
        middle = (model.height - 1) / 2, (model.width - 1) / 2
        return HeightMap(heights_m, planet.cell_m(*middle), planet.flat_cell_m, planet.locate)
    if transform.is_identity:
        return HeightMap(heights_m)
    cell_m = math.hypot(transform.b, transform.e), math.hypot(transform.a, transform.d)
    if not FINEST_CELL_M <= min(cell_m) <= max(cell_m) < math.inf:
        raise UserError(
            f"{path} has cells of {cell_m[0]:g}, probably degrees, but does not say on which "
            f"planet. Put its {path.stem}.prj beside it, or project it to metres."
        )
    return HeightMap(heights_m, cell_m)


@contextmanager
def _opened(driver: str, path: Path) -> Iterator[Any]:
    rasterio = require_extra("rasterio", "terrain", f"Reading {path}, {_FORMATS[driver]},")
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Without this, GDAL fills the missing rows of a raw file with zeros.
            stack.enter_context(rasterio.Env(GDAL_ONE_BIG_READ="NO", PROJ_NETWORK="OFF"))
            # Naming the driver keeps a file from being taken for one that points to a server.
            if driver == "AAIGrid":
                in_memory = stack.enter_context(rasterio.MemoryFile(_esri_text(path), ext=".asc"))
                yield stack.enter_context(in_memory.open(driver=driver, DATATYPE="Float64"))
            else:
                if driver == "PDS" and _counts_from_one(path):
                    shifts = {f"PDS_{axis}ProjOffset_Shift": "-0.5" for axis in ("Sample", "Line")}
                    stack.enter_context(rasterio.Env(**shifts))
                yield stack.enter_context(rasterio.open(path, driver=driver))
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = "".join(filter(str.isprintable, str(error.__cause__ or error)[:200]))
        raise UserError(
            f"{path} cannot be read as {_FORMATS[driver]}: {cause.rstrip('.')}. Check that it is "
            "whole, and that any file it refers to is beside it."
        ) from error


def _esri_text(path: Path) -> bytes:
    """The file as GDAL expects it. GDAL itself reads a damaged or missing number as zero."""
    words = read_text(path).rstrip("\x1a\0").lower().replace(",", ".").split()
    size = 0
    while size + 1 < len(words) and _ESRI_KEY.fullmatch(words[size]):
        size += 2
    header, heights = dict(zip(words[:size:2], words[1:size:2], strict=True)), words[size:]
    for word in (*header.values(), *heights):
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan", word, re.ASCII):
            raise UserError(f"{path} holds {word[:30]!r}, which is not a number. Correct it.")
    rows, columns = (float(header.get(key, 0)) for key in ("nrows", "ncols"))
    if rows * columns != len(heights):
        raise UserError(
            f"{path} holds {len(heights):,} heights, but its header promises {rows:g} x "
            f"{columns:g}. Check that it is whole."
        )
    return "\n".join([*map(" ".join, header.items()), " ".join(heights), ""]).encode()


def _crs_beside(path: Path) -> Any:
    from rasterio.crs import CRS

    file = beside(path, f"{path.stem}.prj")
    return CRS.from_wkt(read_text(file)) if file else None


def _counts_from_one(path: Path) -> bool:
    """Whether a PDS3 label's offsets count pixels from 1, as MOLA's do, and not from 0.

    In a cylindrical map, the latitude of the upper edge tells.
    """
    label = first_bytes(path).decode("latin-1")
    keys = ("LINE_PROJECTION_OFFSET", "MAXIMUM_LATITUDE", "MAP_RESOLUTION")
    found = [re.search(rf"\b{key}\s*=\s*([-+]?\d+\.?\d*([eE][-+]?\d+)?)", label) for key in keys]
    numbers = [float(each[1]) for each in found if each]
    if len(numbers) == len(keys) and re.search(r"SIMPLE[ _]CYLINDRICAL", label):
        offset, top_deg, per_deg = numbers
        if abs(abs(shift := offset - top_deg * per_deg) - 0.5) < 0.01:
            return shift > 0
    return bool(re.search(r"""(DATA_SET|INSTRUMENT)_ID\s*=\s*["']?(MGS-M-)?MOLA""", label))


def _label_unit(path: Path) -> str:
    """GDAL applies a PDS3 label's scale and offset, but not its unit."""
    label = first_bytes(path).decode("latin-1")
    image = re.search(r"OBJECT\s*=\s*IMAGE\s(.*?)END_OBJECT", label, re.DOTALL)
    unit = re.search(r"""^\s*UNIT\s*=\s*["']?([\w/]+)""", image[1] if image else "", re.MULTILINE)
    return unit[1] if unit else ""


@dataclass(frozen=True)
class _Planet:
    """Where a map's cells lie, so that their size on the ground is known in any projection."""

    path: Path
    crs: Any
    degrees: Any
    # From (column, row, 1), counted from the first cell's corner, to the map's coordinates.
    matrix: np.ndarray
    radius_m: float
    eccentricity_squared: float

    @classmethod
    def of(cls, path: Path, crs: Any, transform: Any) -> "_Planet | None":
        from rasterio.crs import CRS

        shape = re.search(r'SPHEROID\["[^"]*",([\d.]+),([\d.]+)', crs.to_wkt()) if crs else None
        if not shape or transform.is_identity or transform.is_degenerate:
            return None
        radius_m, inverse_flattening = float(shape[1]), float(shape[2])
        flattening = 1 / inverse_flattening if inverse_flattening else 0.0
        degrees = CRS.from_dict(proj="longlat", a=radius_m, b=radius_m * (1 - flattening))
        matrix = np.reshape(tuple(transform), (3, 3))
        return cls(path, crs, degrees, matrix, radius_m, flattening * (2 - flattening))

    def cell_m(self, row: float, column: float) -> Pair:
        size = self._cell_m(row, column)
        if not (np.isfinite(size).all() and size.min() >= FINEST_CELL_M):
            raise UserError(f"The projection of {self.path} cannot be used. Project the map anew.")
        return float(size[0]), float(size[1])

    def flat_cell_m(self, row: float, column: float) -> Pair | None:
        size = self._cell_m(row, column)
        if not size.min() > 0:
            return None
        reach = np.minimum(_REACH_M / size, 1e6)
        around = [self._cell_m(row + i * reach[0], column + j * reach[1]) for i, j in _SIDES]
        is_flat = (np.abs(np.array(around) / size - 1) < _MAX_DISTORTION).all()
        return (float(size[0]), float(size[1])) if is_flat else None

    def locate(self, latitude_deg: float, longitude_deg: float) -> Pair:
        (x,), (y,) = _transformed(self.degrees, self.crs, [longitude_deg], [latitude_deg])
        if self.crs.is_geographic:  # longitudes may run from 0 or from -180
            x = self.matrix[0, 2] + (x - self.matrix[0, 2]) % 360
        column, row, _ = np.linalg.solve(self.matrix, [x, y, 1]).tolist()
        return row - 0.5, column - 0.5

    def _cell_m(self, row: float, column: float) -> np.ndarray:
        """The distances across the cell from side to side, measured over a tenth of it."""
        sides = [(column + 0.5 + j / 20, row + 0.5 + i / 20, 1) for i, j in _SIDES]
        x, y, _ = self.matrix @ np.transpose(sides)
        longitude, latitude = np.radians(_transformed(self.crs, self.degrees, x, y))
        with np.errstate(invalid="ignore"):
            normal_m = self.radius_m / np.sqrt(
                1 - self.eccentricity_squared * np.sin(latitude) ** 2
            )
            across_m = normal_m * np.cos(latitude) * np.exp(1j * longitude)
            up_m = normal_m * (1 - self.eccentricity_squared) * np.sin(latitude)
        return np.asarray(10 * np.hypot(np.abs(np.diff(across_m)), np.diff(up_m))[::2])


_SIDES = ((-1, 0), (1, 0), (0, -1), (0, 1))


def _transformed(source: Any, destination: Any, x: Any, y: Any) -> np.ndarray:
    """NaN for points outside the projection."""
    from rasterio import Env, warp

    try:
        with Env(PROJ_NETWORK="OFF"):
            return np.array(warp.transform(source, destination, x, y))
    except Exception:  # rasterio keeps the class of GDAL's errors private
        return np.full((2, len(x)), np.nan)
