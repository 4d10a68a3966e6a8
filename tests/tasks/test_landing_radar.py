"""Terrain, altimeters and beams."""

import math

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.tasks.landing.altimeter import plane_stack_range, ray_cast_range
from spacectl.tasks.landing.lander import STATE_NAMES
from spacectl.tasks.landing.terrain import Terrain, load_terrain
from tests.helpers import started_loop

GRID = np.array([[1.5, 2.0, -3.25], [4.0, 5.5, 6.0]])


def terrain_of(*overrides):
    keys = [f"task.terrain.{override}" for override in overrides]
    return load_terrain(compose("task=mars_radar", *keys).task.terrain)


def rays(count):
    """From over the map's middle: steep, grazing, and a few that point up."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        beam = np.array([*rng.normal(size=2), rng.uniform(-3, 0.3)])
        origin = np.array([*rng.uniform(2000, 6000, 2), rng.uniform(385, 1000)])
        yield origin, beam / np.linalg.norm(beam)


def test_training_and_validation_have_maps_of_their_own_and_the_test_keeps_its_map():
    small = "task=mars_radar", "task.terrain.cell_m=40", "task.terrain.train_maps=3"
    splits = "train", "validation", "test"
    loops = [started_loop(*small, n=64, split=split) for split in splits]
    maps = [heights.tobytes() for loop in loops for heights in loop.task.atlas.heights_m]
    assert len(set(maps)) == len(maps) == 7
    assert set(loops[0].task.site[:, 0]) == {0, 1, 2}
    np.testing.assert_array_equal(loops[2].observation, started_loop(*small[:2], n=64).observation)


def test_differenced_beams_lose_nothing_and_are_less_alike():
    small = "task=mars_radar", "task.terrain.cell_m=40", "task.pointing=velocity"
    beams, differences = (
        started_loop(*small, f"task.beam_differences={on}", n=200).observation.astype(float)
        for on in (False, True)
    )
    mix = [[0.25, 0.25, 0.25, 0.25], [1, 0, -1, 0], [0, 1, 0, -1], [1, -1, 1, -1]]
    np.testing.assert_allclose(differences, beams @ np.kron(np.eye(2), mix).T, atol=1e-5)
    alike, apart = (np.linalg.cond(np.corrcoef(seen[:, :4].T)) for seen in (beams, differences))
    assert apart < alike / 1.5


def test_a_turned_map_reads_as_the_lander_turned_the_other_way_would():
    task = started_loop("task=mars_radar", "task.altimeter.model=ray_cast", n=1).task
    x, y, *rest = 300.0, 100.0, 500.0, 0.0, 0.0, 0.0, 2000.0
    task.place(dict(zip(STATE_NAMES, (-y, x, *rest), strict=True)))
    plain = task.readings[0, :4].copy()
    task.site[0, 1:] = 0.0, 1.0  # a quarter turn, which takes each beam to the next
    task.place(dict(zip(STATE_NAMES, (x, y, *rest), strict=True)))
    np.testing.assert_allclose(task.readings[0, :4], np.roll(plain, -1))


def test_the_generated_map_has_the_papers_heights_and_follows_its_seed():
    terrain, (*_, ground_m) = terrain_of()
    assert (terrain.lowest_m, terrain.highest_m, ground_m) == pytest.approx((0, 382.8, 323.3))
    assert terrain.heights_m.shape == (2625, 2000)
    first, other, _, again = (terrain_of("cell_m=50", f"seed={s}")[0] for s in (0, 1, 2, 0))
    assert first is not again
    np.testing.assert_array_equal(first.heights_m, again.heights_m)
    assert np.abs(first.heights_m - other.heights_m).mean() > 10


def test_skipping_planes_never_changes_the_plane_stacks_answer():
    terrain, _ = terrain_of()
    planes_m, off_map = np.arange(384.0), 0
    for origin, beam in rays(2000):
        distances_m = (planes_m - origin[2]) / beam[2]
        cells = np.rint((origin[:2] + distances_m[:, None] * beam[:2]) / 4).astype(int)
        if ((cells < 0) | (cells >= terrain.heights_m.shape)).any():
            best, off_map = 192, off_map + 1
        else:
            best = np.abs(planes_m - terrain.heights_m[tuple(cells.T)]).argmin()
        fast_m = plane_stack_range(terrain, tuple(origin), tuple(beam), 1.0)
        assert fast_m == pytest.approx(abs(distances_m[best]), rel=1e-12)
    assert 20 < off_map < 1000


def test_the_ray_cast_stops_at_the_first_ground():
    terrain, _ = terrain_of()
    axes = [4.0 * np.arange(cells) for cells in terrain.heights_m.shape]
    ground = RegularGridInterpolator(axes, terrain.heights_m.astype(float), bounds_error=False)
    hits = 0
    for origin, beam in rays(150):
        range_m = ray_cast_range(terrain, tuple(origin), tuple(beam))
        points = origin + np.linspace(0, min(range_m, 12_000), 3000)[:, None] * beam
        clearance_m = points[:, 2] - ground(points[:, :2])
        assert not (clearance_m[:-1] <= 0).any()
        if math.isfinite(range_m):
            hits += 1
            assert clearance_m[-1] == pytest.approx(0, abs=1e-4)
    assert 100 < hits < 150


def test_only_the_plane_stack_sees_through_a_ridge():
    heights_m = np.zeros((400, 3))
    heights_m[100:110] = 60.5
    terrain = Terrain.of(heights_m, 1.0)
    origin, beam = (0.0, 1.0, 100.0), (2 / 5**0.5, 0.0, -1 / 5**0.5)
    assert ray_cast_range(terrain, origin, beam) * beam[0] == pytest.approx(99.83, abs=0.01)
    assert plane_stack_range(terrain, origin, beam, 1.0) * beam[0] == pytest.approx(200)


@pytest.mark.parametrize("model", ["plane_stack", "ray_cast"])
@pytest.mark.parametrize("pointing", ["target", "velocity"])
def test_beams_over_level_ground(tmp_path, pointing, model):
    np.save(tmp_path / "level.npy", np.full((90, 90), -2000, np.int16))
    task = started_loop(
        "task=mars_radar",
        f"task.pointing={pointing}",
        f"task.altimeter.model={model}",
        f"task.terrain.file={tmp_path / 'level.npy'}",
        "task.terrain.cell_m=100",
        n=1,
    ).task
    r, v = np.array([300.0, 0, 400]), np.array([-40.0, 0, -30])
    task.place(dict(zip(STATE_NAMES, [*r, *v, 2000.0], strict=True)))
    axis, height_m = (-r, 406.7) if pointing == "target" else (v / 50 + [-0.25, 0, -1], 476.7)
    axis /= np.linalg.norm(axis)
    ahead, left = np.array([-axis[2], 0, axis[0]]), np.array([0, 1, 0])
    beams = math.cos(math.pi / 8) * axis + math.sin(math.pi / 8) * np.array(
        [ahead, left, -ahead, -left]
    )
    np.testing.assert_allclose(task.readings[0], [*(height_m / -beams[:, 2]), *(-beams @ v)])


@pytest.mark.parametrize(
    "content",
    [
        b"1.5,2,-3.25\n4,5.5,6\n",
        b"\xef\xbb\xbf# heights\r\n1,5;2;-3,25;\r\n;;\r\n4;5,5;6;\r\n",
        "1.5\t2\t-3.25\n4\t5.5\t6".encode("utf-16"),
        b" 1.5e0  2.0 -3.25\n 4.0   5.5  6.0 \n",
        b'"1,5","2","-3,25"\n"4","5,5","6"\n',
    ],
)
def test_a_csv_grid_is_read_however_it_was_saved(tmp_path, content):
    (tmp_path / "map.csv").write_bytes(content)
    terrain, (*_, ground_m) = terrain_of(f"file={tmp_path / 'map.csv'}", "target_m=[4,8]")
    np.testing.assert_array_equal(terrain.heights_m, GRID)
    assert ground_m == 6


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("map.csv", b"", "2 x 2"),
        ("map.csv", b"1,2,3\n4,5\n", "line 2: 2 heights"),
        ("map.csv", b"1,2,3\n4,,6\n", "line 2, column 2"),
        ("map.csv", b"#N/A,2,3\n4,5,6\n7,8,9\n", "line 1, column 1"),
        ("map.csv", b"x,y,z\n4,5,6\n", "a row for each x"),
        ("map.csv", b"0,1,2\n4,5,6\n7,8,9\n", "column numbers"),
        ("map.csv", b"1,2,3\n4,-9999,6\n", "row 2, column 2"),
        ("map.npy", np.array([[1, -32768], [2, 3]], np.int16), "voids"),
        ("map.npy", np.array([[{}, {}], [{}, {}]]), "numpy.save"),
        ("map.npy", np.zeros((2, 2, 2)), "2 x 2"),
        ("map.npy", b"", "numpy.save"),
        ("map.npy", None, "Cannot read"),
        ("map.npy", GRID, "off the map"),
    ],
)
def test_a_bad_map_is_refused(tmp_path, name, content, words):
    if isinstance(content, bytes):
        (tmp_path / name).write_bytes(content)
    elif content is not None:
        np.save(tmp_path / name, content)
    with pytest.raises(UserError, match=words):
        terrain_of(f"file={tmp_path / name}")


def test_an_oversized_map_is_refused_before_it_is_made():
    with pytest.raises(UserError, match="at most 100,000,000"):
        terrain_of("cell_m=0.01")
