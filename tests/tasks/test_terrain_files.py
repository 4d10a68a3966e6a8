"""Users' maps, in every format: the clean map's ground, or the cause."""

import contextlib
import math
import shutil
import sys

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

import spacectl
from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.readers.user_files import content_digest
from spacectl.tasks.landing.altimeter import plane_stack_range, ray_cast_range
from spacectl.tasks.landing.site import DEFAULT_CELL_M, DEFAULT_TARGET_M
from spacectl.tasks.landing.terrain import Terrain, load_terrain
from spacectl.tasks.landing.terrain_file import read_map
from tests.user_files import DATA, damaged

CLEAN = np.loadtxt(DATA / "terrain/clean.csv", delimiter=",", dtype=np.float32)
AXIS_M = 200 * np.arange(41)
MARS = "+proj=longlat +R=3396190"
LABEL = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 164
^IMAGE = "HEIGHTS.DAT"
TARGET_NAME = MOON
OBJECT = IMAGE
  LINES = 41
  LINE_SAMPLES = 41
  SAMPLE_TYPE = PC_REAL
  SAMPLE_BITS = 32
  UNIT = KILOMETER
  SCALING_FACTOR = 2
  OFFSET = 1737.4
  MISSING_CONSTANT = -7
END_OBJECT = IMAGE
END
"""


def site(file, *keys):
    keys = [f"task.terrain.{key}" for key in (f"file={file}", *keys)]
    return load_terrain(compose("task=mars_radar", *keys).task.terrain)


def geotiff(path, heights, cell, crs=None, top=0.0, **options):
    transform = rasterio.Affine(cell, 0, 0, 0, -cell, top)
    with rasterio.open(
        path, "w", "GTiff", *heights.shape[::-1], 1, crs, transform, heights.dtype, **options
    ) as file:
        file.write(heights, 1)
    return path


def esri(heights, cell=200):
    header = f"ncols {heights.shape[1]}\nnrows {len(heights)}\nxllcorner 0\nyllcorner 0\n"
    rows = "\n".join(" ".join(map(str, row)) for row in heights)
    return f"{header}cellsize {cell}\nNODATA_value -9999\n{rows}\n"


def table(rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows)


def points():
    return [(x, y, CLEAN[i, j]) for j, y in enumerate(AXIS_M) for i, x in enumerate(AXIS_M)]


@pytest.mark.slow
def test_labels_points_and_a_geotiff_give_the_clean_maps_miss(tmp_path):
    files = [DATA / f"terrain/{name}.csv" for name in ("clean", "axis_labels", "xyz_rows")]
    keys = "episodes=8", "task.terrain.cell_m=200"
    clean, *others = (
        spacectl.evaluate("mars_radar", f"task.terrain.file={file}", *keys)["miss_m"].item()
        for file in (*files, geotiff(tmp_path / "a.tif", CLEAN, 200))
    )
    assert clean < 0.5
    assert others == [clean] * 3


@pytest.mark.parametrize(
    "text",
    [
        table([["x\\y", *AXIS_M], *([x, *row] for x, row in zip(AXIS_M, CLEAN, strict=True))]),
        table([[x, *row] for x, row in zip(AXIS_M, CLEAN, strict=True)][::-1], ";"),
        table([AXIS_M + 5000, *CLEAN], "\t"),
        table([("X (m)", "Y (m)", "Elevation"), *points()]),
        "Survey of site 4\n" + table(points(), " "),
        esri(CLEAN),
        "\ufeff" + esri(CLEAN).upper().replace(".", ",").replace("\n", "\r\n"),
    ],
    ids=["corner", "falling x", "y alone", "named points", "points", "esri", "esri from Windows"],
)
def test_other_layouts_give_the_same_ground_and_their_cell_size(text, tmp_path):
    (tmp_path / "map.txt").write_bytes(text.encode())
    terrain, target_m = site(tmp_path / "map.txt")
    np.testing.assert_array_equal(terrain.heights_m, CLEAN)
    assert (terrain.cell_m, target_m) == ((200, 200), (4000, 4000, CLEAN[20, 20]))
    with pytest.raises(UserError, match="has cells of 200 by 200 m"):
        site(tmp_path / "map.txt", "cell_m=50")


def test_even_ground_is_not_taken_for_labels(tmp_path):
    x, y = np.meshgrid(AXIS_M, AXIS_M, indexing="ij")
    for heights in (0.1 * y + 0.03 * x + 5, 0.1 * y + 5 + 30 * np.sin(x / 900) * np.sin(y / 500)):
        np.savetxt(tmp_path / "map.csv", heights, "%.2f", ",")
        np.testing.assert_allclose(read_map(tmp_path / "map.csv").heights_m, heights, atol=0.01)


def test_voids_are_refused_until_their_mark_is_named(capsys):
    file = DATA / "terrain/void.csv"
    with pytest.raises(UserError, match=r"6 cell.*row 22, column 20.*no_data=-32767 "):
        site(file, "cell_m=200")
    terrain, _ = site(file, "cell_m=200", "no_data=-32767")
    assert np.abs(terrain.heights_m - CLEAN).max() < 10
    assert "closest is 200 m from the target" in capsys.readouterr().err
    with pytest.raises(UserError, match="lies in a void"):
        site(file, "cell_m=200", "no_data=-32767", "target_m=[4200,4000]")


@pytest.mark.parametrize("mark", [-999, 9999, 32767, 65535, -3.4028235e38, 1e300])
def test_other_marks_of_voids_are_known(mark, tmp_path):
    np.save(tmp_path / "map.npy", np.where(np.eye(41), np.float64(mark), CLEAN))
    with pytest.raises(UserError, match="no real height in 41 cell"):
        read_map(tmp_path / "map.npy")
    assert np.isnan(read_map(tmp_path / "map.npy", mark).heights_m).sum() == 41


@pytest.mark.parametrize(
    ("heights", "words"),
    [
        (np.where(np.eye(41), 0, CLEAN - 4000), "no_data=0"),
        (CLEAN * 100, "steeper than"),
        (np.round(CLEAN - 1069), ""),  # its lowest ground is at -999 m
    ],
)
def test_unlikely_ground_gets_a_warning(heights, words, tmp_path, capsys):
    np.save(tmp_path / "map.npy", heights)
    site(tmp_path / "map.npy", "cell_m=200")
    err = capsys.readouterr().err
    assert words in err
    assert bool(words) == bool(err)


def test_cells_in_degrees_get_their_size_at_the_target(tmp_path):
    file = geotiff(tmp_path / "a.tif", CLEAN, 0.01, MARS, top=60.205, compress="lzw")
    terrain, (x_m, y_m, ground_m) = site(file, "target_deg=[60,360.105]")
    north_m = 3396190 * math.radians(0.01)
    assert terrain.cell_m == pytest.approx((north_m, north_m / 2))
    assert (x_m, y_m, ground_m) == pytest.approx((20 * north_m, 5 * north_m, CLEAN[20, 10]))
    with pytest.raises(UserError, match="off the map"):
        site(file, "target_deg=[10,0.1]")
    with pytest.raises(UserError, match="probably degrees"):
        site(geotiff(tmp_path / "b.tif", CLEAN, 0.01))
    (tmp_path / "c.asc").write_text(esri(CLEAN, 0.01))
    (tmp_path / "c.prj").write_text(rasterio.CRS.from_string(MARS).to_wkt())
    assert site(tmp_path / "c.asc")[0].cell_m == pytest.approx((north_m, north_m), rel=1e-4)


def test_both_altimeters_follow_cells_that_are_not_square():
    slope = Terrain.of(np.add.outer(0.1 * 4 * np.arange(200), 0.2 * np.arange(800)), (4, 1))
    origin, beam = (300.0, 300.0, 400.0), (0.36, 0.48, -0.8)
    expected_m = (400 - 30 - 60) / (0.8 + 0.036 + 0.096)
    assert ray_cast_range(slope, origin, beam) == pytest.approx(expected_m, rel=1e-5)
    assert plane_stack_range(slope, origin, beam, 1.0) == pytest.approx(expected_m, abs=1)


def test_a_pds3_labels_unit_scale_and_voids_apply_and_its_data_identify_the_run(tmp_path):
    label, data = tmp_path / "site.lbl", tmp_path / "heights.dat"
    label.write_text(LABEL)
    stored = np.where(np.eye(41), -7, CLEAN / 2000).astype("<f4")
    stored.tofile(data)
    expected = np.where(np.eye(41), np.nan, CLEAN)
    np.testing.assert_allclose(read_map(label).heights_m, expected, rtol=1e-6)
    before = content_digest(str(label), None)
    stored[:20].tofile(data)
    assert content_digest(str(label), None) != before
    with pytest.raises(UserError, match="whole"):
        read_map(label)


def test_a_grid_keeps_the_digest_that_its_runs_were_stored_under(tmp_path):
    for name in ("map.csv", "map.asc", "map.img"):
        shutil.copy(DATA / "terrain/clean.csv", tmp_path / name)
        assert content_digest(str(tmp_path / name), None) == "22d176f392864485"


def test_the_defaults_are_those_of_the_config():
    terrain = compose("task=mars_radar").task.terrain
    assert (terrain.cell_m, terrain.target_m) == (DEFAULT_CELL_M, DEFAULT_TARGET_M)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", table(points()[:-1]).encode(), "1,680 points x, y, z"),
        ("a.asc", esri(CLEAN)[:-30].encode(), "header promises 41 x 41"),
        ("a.asc", esri(CLEAN).replace("106.6", "1O6.6").encode(), "'1o6.6', which is not"),
        ("a.csv", b"999,5;998,5\n1.000;1.002\n", "decimals or thousands"),
        ("a.tif", b"II*\0" + bytes(100), "cannot be read as a GeoTIFF"),
        ("a.img", CLEAN.tobytes(), "Put a.lbl beside it"),
        ("a.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "is binary"),
    ],
    ids=range(7),
)
def test_a_damaged_map_is_refused_in_plain_words(name, content, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UserError, match=words) as error:
        read_map(tmp_path / name)
    assert str(error.value).isprintable()


def test_without_rasterio_the_message_says_what_to_install(tmp_path, monkeypatch):
    file = geotiff(tmp_path / "a.tif", CLEAN, 200)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(UserError, match="pip install rasterio"):
        site(file)


def test_a_real_geotiff_of_korolev_crater(reference, capsys):
    file = reference / "files/RCropped.tif"
    heights_m = read_map(file).heights_m
    assert heights_m.shape == (349, 859)
    assert np.isnan(heights_m).mean() == pytest.approx(0.217, abs=5e-4)
    terrain, _ = site(file)
    assert "lies in a void of the map. The target is put in" in capsys.readouterr().err
    along_m = 3396190 * math.radians(1 / 128)
    expected_m = along_m, along_m * math.cos(math.radians(72.77))
    assert terrain.cell_m == pytest.approx(expected_m, rel=0.01)
    assert terrain.highest_m - terrain.lowest_m == 3113


@pytest.mark.parametrize("suffix", ["lbl", "img"])
def test_a_real_pds3_map_of_the_moon(suffix, reference):
    file = reference / f"files/ldem_4.{suffix}"
    terrain, _ = site(file)
    assert (terrain.lowest_m, terrain.highest_m) == (-8745.5, 10380)
    assert terrain.cell_m == pytest.approx((7580.84, 7580.84), rel=1e-4)
    # The Moon's highest point is at 5.4 north, 158.6 west.
    assert site(file, "target_deg=[5.4,-158.6]")[1][2] == 10380
    with pytest.raises(UserError, match="too near a pole"):
        site(file, "target_deg=[-89,0]")


@given(
    st.sampled_from(
        [
            table([AXIS_M[:6], *CLEAN[1:6, :6]]),
            table(points()[:2] + points()[41:43]),
            esri(CLEAN[:3, :3]),
        ]
    ).flatmap(damaged)
)
def test_any_damage_gives_real_heights_or_a_user_error(tmp_path_factory, text):
    file = tmp_path_factory.getbasetemp() / "damaged_map.txt"
    file.write_bytes(text.encode())
    with contextlib.suppress(UserError):
        ground = read_map(file)
        assert np.nanmax(np.abs(ground.heights_m)) < 1e5
        assert all(0 < size < math.inf for size in ground.cell_m or ())


@pytest.mark.parametrize(("product", "offset"), [("MOLA", 21.0), ("OTHER", 21.0), ("LOLA", 20.0)])
def test_a_pds3_map_lies_where_its_label_says_however_it_counts(tmp_path, product, offset):
    projection = f"""INSTRUMENT_ID = {product}
OBJECT = IMAGE_MAP_PROJECTION
  MAP_PROJECTION_TYPE = "SIMPLE CYLINDRICAL"
  A_AXIS_RADIUS = 3396.0 <KM>
  C_AXIS_RADIUS = 3396.0 <KM>
  CENTER_LATITUDE = 0.0
  CENTER_LONGITUDE = 180.0
  MAP_RESOLUTION = 4.0 <PIXEL/DEGREE>
  MAP_SCALE = 14.818 <KM/PIXEL>
  {"" if product == "MOLA" else "MAXIMUM_LATITUDE = 5.125"}
  LINE_PROJECTION_OFFSET = {offset}
  SAMPLE_PROJECTION_OFFSET = {offset}
END_OBJECT = IMAGE_MAP_PROJECTION
END
"""
    (tmp_path / "site.lbl").write_text(LABEL.removesuffix("END\n") + projection)
    (CLEAN / 2000).astype("<f4").tofile(tmp_path / "heights.dat")
    assert read_map(tmp_path / "site.lbl").locate(0, 180) == pytest.approx((20, 20), abs=0.01)
