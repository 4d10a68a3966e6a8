"""The chief's surface: its points, which of them can be inspected, and where the rest cluster."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform
from spacectl.physics.vectors import Vec3, add, dot, norm, put3, scale, take3

UNSEEN = -1
POINTS_PER_CLUSTER = 10
_MAX_ITERATIONS = 50
# The authors' sun ray starts this far above the surface, which lights a sliver past the terminator.
_RAY_HEIGHT_M = 1e-5


class Survey(NamedTuple):
    """What each episode knows of the surface. Every array has one row an episode."""

    seen_at: np.ndarray  # by point: the step that inspected it, or UNSEEN
    inspected: np.ndarray  # how many have been
    wanted: np.ndarray  # by point: lit and not yet inspected
    centres: np.ndarray  # of the clusters of wanted points, x y z after x y z
    clusters: np.ndarray  # how many of the centres are in use


def ring_points(radius_m: float, points_per_ring: Sequence[int]) -> np.ndarray:
    """Points on evenly spaced parallels, ring by ring from +z."""
    rings = []
    for ring, count in enumerate(points_per_ring):
        polar = math.pi * (ring + 0.5) / len(points_per_ring)
        azimuth = 2 * math.pi * np.arange(count) / count
        across, height = math.sin(polar), np.full(count, math.cos(polar))
        rings.append(np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), height]))
    return radius_m * np.concatenate(rings)


@kernel
def sun_direction(angle_rad: float) -> Vec3:
    """Hill's frame turns anticlockwise about +z, so in it the sun turns clockwise."""
    return math.cos(angle_rad), -math.sin(angle_rad), 0.0


@kernel
def look(
    survey: Survey,
    points: np.ndarray,
    rows: np.ndarray,
    states: np.ndarray,
    sun_angle_rad: np.ndarray,
    steps: np.ndarray,
    rng: np.ndarray,
    direction: np.ndarray,
) -> None:
    """Mark the points that are lit and in view, and aim `direction` at the nearest cluster left."""
    seen_at, inspected, wanted, centres, clusters = survey
    radius_m = norm(take3(points, 0, 0))
    shadow_m = -math.sqrt((radius_m + _RAY_HEIGHT_M) ** 2 - radius_m**2)
    members, sums = np.empty((len(points), 3)), np.empty((len(points), 4))
    x, y, z = points[:, 0].copy(), points[:, 1].copy(), points[:, 2].copy()
    for row in rows:
        position, sun = take3(states, row, 0), sun_direction(sun_angle_rad[row])
        step, found, changed = np.int32(steps[row]), 0, False
        for index in range(len(x)):  # without branches, for vector instructions
            point, before = (x[index], y[index], z[index]), seen_at[row, index]
            lit = (before == UNSEEN) & (dot(point, sun) > shadow_m)
            is_seen = lit & (dot(point, position) >= radius_m**2)  # above the point's horizon
            seen_at[row, index] = step if is_seen else before
            found += is_seen
            changed |= (lit ^ is_seen) != wanted[row, index]
            wanted[row, index] = lit ^ is_seen
        inspected[row] += found
        # On the same points, k-means would stay where it has converged.
        if changed:
            count = 0
            for index in range(len(x)):
                put3(members, count, 0, take3(points, index, 0))
                count += wanted[row, index]
            clusters[row] = _cluster(members, count, sums, centres, clusters[row], rng, row)
        if clusters[row]:
            centre = take3(centres, row, 3 * _nearest(centres, row, clusters[row], position))
            put3(direction, row, 0, scale(centre, 1.0 / max(norm(centre), 1e-9)))
        else:
            put3(direction, row, 0, (0.0, 0.0, 0.0))


@kernel
def _nearest(centres: np.ndarray, row: int, clusters: int, point: Vec3) -> int:
    best, least = 0, math.inf
    for cluster in range(clusters):
        offset = add(point, take3(centres, row, 3 * cluster), -1.0)
        if dot(offset, offset) < least:
            best, least = cluster, dot(offset, offset)
    return best


@kernel
def _cluster(
    members: np.ndarray,
    count: int,
    sums: np.ndarray,
    centres: np.ndarray,
    kept: int,
    rng: np.ndarray,
    row: int,
) -> int:
    """Lloyd's k-means from the `kept` centres of the last call. Returns the number of clusters.

    A new or empty cluster starts at a random member. `sums` is room for each one's sum and size.
    """
    clusters = math.ceil(count / POINTS_PER_CLUSTER)
    for _ in range(_MAX_ITERATIONS):
        for cluster in range(clusters):
            put3(sums, cluster, 0, (0.0, 0.0, 0.0))
            sums[cluster, 3] = 0.0
        if kept:
            for index in range(count):
                member = take3(members, index, 0)
                cluster = _nearest(centres, row, min(kept, clusters), member)
                put3(sums, cluster, 0, add(take3(sums, cluster, 0), member, 1.0))
                sums[cluster, 3] += 1.0
        kept, settled = clusters, True
        for cluster in range(clusters):
            if sums[cluster, 3]:
                centre = scale(take3(sums, cluster, 0), 1.0 / sums[cluster, 3])
                settled &= centre == take3(centres, row, 3 * cluster)
            else:
                centre = take3(members, int(uniform(rng, row, 0.0, float(count))), 0)
                settled = False
            put3(centres, row, 3 * cluster, centre)
        if settled:
            break
    return clusters
