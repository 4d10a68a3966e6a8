"""Two ways to find how far a beam travels to the ground. Positions are in the map's frame."""

import math

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, add
from spacectl.tasks.landing.terrain import BLOCK, Terrain


@kernel
def plane_stack_range(terrain: Terrain, origin: Vec3, beam: Vec3, spacing_m: float) -> float:
    """The paper's fast altimeter, with its errors.

    The beam's line crosses a stack of level planes that spans the map's heights. The crossing
    closest in height to the cell under it wins, even if it is on the far side of a hill or behind
    the lander. If any crossing is off the map, the middle plane stands in.
    """
    if beam[2] == 0.0:
        return math.inf
    heights_m, (rows, columns) = terrain.heights_m, terrain.heights_m.shape
    bottom_m = math.floor(terrain.lowest_m / spacing_m) * spacing_m
    top = math.ceil((terrain.highest_m - bottom_m) / spacing_m)
    # Plane k is crossed in cell (i0 + k di, j0 + k dj), rounded down.
    x, y, _ = add(origin, beam, (bottom_m - origin[2]) / beam[2])
    cell_x_m, cell_y_m = terrain.cell_m
    i0, j0 = x / cell_x_m + 0.5, y / cell_y_m + 0.5
    between_planes_m = spacing_m / beam[2]
    di, dj = beam[0] * (between_planes_m / cell_x_m), beam[1] * (between_planes_m / cell_y_m)

    best = (top + 1) // 2
    i1, j1 = i0 + top * di, j0 + top * dj
    if min(i0, i1, j0, j1) >= 0 and max(i0, i1) < rows and max(j0, j1) < columns:
        least_m, tolerance_m = math.inf, spacing_m / 4
        # Only planes within the tolerance of a block's heights can come that close to a cell of
        # it. So the rest are skipped, and the winner is the same as if all had been tried.
        while least_m > tolerance_m:
            tolerance_m *= 4
            k = 0
            while k <= top:
                i, j = i0 + k * di, j0 + k * dj
                last = k + int(min(_planes_in_block(i, di), _planes_in_block(j, dj), top - k))
                low_m = terrain.block_lowest_m[int(i) // BLOCK, int(j) // BLOCK] - tolerance_m
                high_m = terrain.block_highest_m[int(i) // BLOCK, int(j) // BLOCK] + tolerance_m
                first = max(k, int((low_m - bottom_m) / spacing_m))
                for plane in range(first, min(last, int((high_m - bottom_m) / spacing_m)) + 1):
                    ground_m = heights_m[int(i0 + plane * di), int(j0 + plane * dj)]
                    gap_m = abs(bottom_m + plane * spacing_m - ground_m)
                    if gap_m < least_m:
                        best, least_m = plane, gap_m
                k = last + 1
    return abs((bottom_m + best * spacing_m - origin[2]) / beam[2])


@kernel
def _planes_in_block(cell: float, cells_per_plane: float) -> float:
    """How many more planes are crossed before the beam leaves its block along this axis."""
    behind = cell - int(cell) // BLOCK * BLOCK
    room = BLOCK - behind if cells_per_plane > 0 else behind
    return max(room - 1e-6, 0.0) / max(abs(cells_per_plane), 1e-12)


@kernel
def ray_cast_range(terrain: Terrain, origin: Vec3, beam: Vec3) -> float:
    """The first hit on the bilinear surface through the grid: 0 from below, infinite if none."""
    heights_m, (rows, columns) = terrain.heights_m, terrain.heights_m.shape
    cell_x_m, cell_y_m = terrain.cell_m
    x, y, z = origin[0] / cell_x_m, origin[1] / cell_y_m, origin[2]
    dx, dy, dz = beam[0] / cell_x_m, beam[1] / cell_y_m, beam[2]
    near, far = _clip(0.0, math.inf, x, dx, 0.0, rows - 1.0)
    near, far = _clip(near, far, y, dy, 0.0, columns - 1.0)
    near, far = _clip(near, far, z, dz, -math.inf, terrain.highest_m + 1.0)
    if not near <= far:
        return math.inf
    i = min(max(int(x + near * dx), 0), rows - 2)
    j = min(max(int(y + near * dy), 0), columns - 2)
    while 0 <= i < rows - 1 and 0 <= j < columns - 1 and near <= far:
        leave_x = (i + (dx > 0) - x) / dx if dx else math.inf
        leave_y = (j + (dy > 0) - y) / dy if dy else math.inf
        leave = min(leave_x, leave_y)

        # Over one cell the beam's height above the ground is a s^2 + b s + c, s metres further on.
        u, v = x + near * dx - i, y + near * dy - j
        corner = heights_m[i, j] * 1.0
        rise_x, rise_y = heights_m[i + 1, j] - corner, heights_m[i, j + 1] - corner
        twist = heights_m[i + 1, j + 1] - corner - rise_x - rise_y
        a = -twist * dx * dy
        b = dz - rise_x * dx - rise_y * dy - twist * (u * dy + v * dx)
        c = z + near * dz - (corner + rise_x * u + rise_y * v + twist * u * v)
        if c <= 0.0:
            return near
        discriminant = b * b - 4 * a * c
        if discriminant >= 0.0 and math.sqrt(discriminant) > b:
            hit = near + 2 * c / (math.sqrt(discriminant) - b)
            if hit <= leave:
                return hit

        near = leave
        if leave_x <= leave_y:
            i += 1 if dx > 0 else -1
        else:
            j += 1 if dy > 0 else -1
    return math.inf


@kernel
def _clip(
    near: float, far: float, start: float, rate: float, low: float, high: float
) -> tuple[float, float]:
    """The part of [near, far] over which start + rate * distance is within [low, high]."""
    if rate == 0.0:
        return (near, far) if low <= start <= high else (1.0, 0.0)
    first, second = (low - start) / rate, (high - start) / rate
    return max(near, min(first, second)), min(far, max(first, second))
