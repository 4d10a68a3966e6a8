"""The margins of a stable loop, read from its complementary sensitivity T.

T is smooth wherever the closed loop is well damped, which the open loop L = T / (1 - T) is not.
Disk margins are the balanced ones of Seiler, Packard and Gahinet (2020).
"""

import math

import numpy as np

from spacectl.evaluation.linear.model import Model

# The larger the better, and then the smaller the better.
MARGINS = (
    "gain_margin_db",
    "phase_margin_deg",
    "delay_margin_s",
    "modulus_margin",
    "disk_margin",
    "gain_up_db",
    "gain_down_db",
)
PEAKS = ("peak_s_db", "peak_t_db")
_POINTS = 200
# Around a lightly damped pole, in units of its distance from the unit circle.
_ACROSS_A_PEAK = np.tan(np.linspace(-1.45, 1.45, 31))
_REFINED_FREQUENCIES, _REFINEMENTS = 12, 8


def frequencies(model: Model, lowest: float = 0.0) -> np.ndarray:
    """In radians a step, from `lowest` up to Nyquist's, and dense around each resonance."""
    poles = model.poles
    slowest = np.abs(1 - poles).min()
    parts: list[np.ndarray] = [
        np.array([lowest, np.pi]),
        np.geomspace(lowest or max(slowest / 30, 1e-7), np.pi, _POINTS),
    ]
    parts.append(np.linspace(0, np.pi, 30 + 8 * len(model.head)))  # a delay turns the phase evenly
    for pole in poles[poles.imag >= 0]:
        if (width := abs(1 - abs(pole))) < 0.2 * abs(np.angle(pole)):
            parts.append(abs(np.angle(pole)) + width * _ACROSS_A_PEAK)
    angles = np.unique(np.concatenate(parts))
    return angles[(angles >= lowest) & (angles <= np.pi)]


def loop_margins(model: Model, dt_s: float, lowest: float = 0.0) -> list[dict[str, float]]:
    """Of each loop with the others closed, and last of all loops at once."""
    angles = frequencies(model, lowest)
    t = model.complementary(angles)
    # A further point at each crossing makes the interpolation there nearly exact.
    loops = np.diagonal(t, axis1=1, axis2=2).T
    more = np.concatenate([_where_zero(x, angles) for x in (*loops.imag, *(loops.real - 0.5))])
    angles, order = np.unique(np.append(angles, more), return_index=True)
    t = np.concatenate([t, model.complementary(more)])[order]
    each = [_one_loop(t[:, i, i], angles, dt_s) for i in range(t.shape[1])]
    return [*each, _all_loops(t, angles, dt_s) if len(each) > 1 else each[0]]


def _one_loop(t: np.ndarray, angles: np.ndarray, dt_s: float) -> dict[str, float]:
    # The gain g puts a pole on the unit circle where T = 1 / (1 - g). T is real at both ends.
    ends = t[(angles == 0) | (angles == np.pi)]
    real = np.concatenate([_where_zero(t.imag, t), ends]).real
    up_db = _decibels((1 - 1 / real[real < 0]).min(initial=np.inf))
    down_db = -_decibels((1 - 1 / real[real > 1]).max(initial=0.0))
    # |L| = 1 where the real part of T is a half.
    crossing, crossover = (_where_zero(t.real - 0.5, values) for values in (t, angles))
    phases = np.angle(crossing / (crossing - 1))
    delays = phases % (2 * np.pi) / np.maximum(crossover, 1e-12)
    peak_s = np.abs(1 - t).max()
    return {
        "gain_margin_db": min(up_db, down_db),
        "phase_margin_deg": math.degrees(np.abs(phases).min(initial=np.inf)),
        "delay_margin_s": dt_s * delays.min(initial=np.inf),
        "modulus_margin": 1 / peak_s,
        "disk_margin": 1 / np.abs(0.5 - t).max(),
        "gain_up_db": up_db,
        "gain_down_db": down_db,
        "peak_s_db": _decibels(peak_s),
        "peak_t_db": _decibels(np.abs(t).max()),
    }


def _all_loops(t: np.ndarray, angles: np.ndarray, dt_s: float) -> dict[str, float]:
    """What is guaranteed when every loop changes at the same time, each in its own way."""
    identity = np.eye(t.shape[1])
    scaled = _balanced(t)
    bound = _refined(identity / 2 - scaled)
    disk = 1 / bound.max()
    gain_db = _decibels((2 + disk) / (2 - disk)) if disk < 2 else math.inf
    # At each frequency two disks bound the phase, and the more generous one holds.
    size = _largest_gain(scaled)
    by_size = np.where(size > 0.5, 2 * np.arcsin(0.5 / np.maximum(size, 0.5)), np.inf)
    phases = np.maximum(2 * np.arctan(0.5 / bound), by_size)
    peak_s = _largest_gain(identity - t).max()
    return {
        "gain_margin_db": gain_db,
        "phase_margin_deg": math.degrees(2 * math.atan(disk / 2)),
        "delay_margin_s": dt_s * (phases / np.maximum(angles, 1e-12)).min(),
        "modulus_margin": 1 / peak_s,
        "disk_margin": disk,
        "gain_up_db": gain_db,
        "gain_down_db": gain_db,
        "peak_s_db": _decibels(peak_s),
        "peak_t_db": _decibels(_largest_gain(t).max()),
    }


def _balanced(matrices: np.ndarray) -> np.ndarray:
    """Scaled by a diagonal matrix so that rows and columns weigh alike (Osborne, 1960)."""
    m = matrices.shape[1]
    weights = np.abs(matrices) ** 2 * (1 - np.eye(m)) + 1e-24
    squares = np.ones(matrices.shape[:2])
    for i in [*range(m)] * 4:
        column, row = (weights[:, :, i] * squares).sum(1), (weights[:, i] / squares).sum(1)
        squares[:, i] = np.sqrt(column / row)
    return np.asarray(matrices * np.sqrt(squares[:, :, None] / squares[:, None, :]))


def _refined(matrices: np.ndarray) -> np.ndarray:
    """An upper bound on each structured singular value. Any diagonal scaling gives one."""
    bound = _largest_gain(matrices)
    highest = np.argsort(bound)[-_REFINED_FREQUENCIES:]
    scaled = matrices[highest]
    for _ in range(_REFINEMENTS * (matrices.shape[1] > 2)):  # balancing is exact for two loops
        left, _, right = np.linalg.svd(scaled)
        scale = ((np.abs(right[:, 0]) + 1e-3) / (np.abs(left[:, :, 0]) + 1e-3)) ** 0.5
        scaled = scaled * scale[:, :, None] / scale[:, None, :]
        bound[highest] = np.minimum(bound[highest], _largest_gain(scaled))
    return bound


def _largest_gain(matrices: np.ndarray) -> np.ndarray:
    squares = np.linalg.eigvalsh(matrices.conj().transpose(0, 2, 1) @ matrices)
    return np.asarray(np.sqrt(squares[:, -1]))


def _where_zero(signed: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`values`, interpolated to where `signed` changes sign."""
    i = np.flatnonzero((signed[:-1] < 0) != (signed[1:] < 0))
    share = signed[i] / (signed[i] - signed[i + 1])
    return np.asarray(values[i] + share * (values[i + 1] - values[i]))


def _decibels(ratio: float) -> float:
    return 20 * math.log10(ratio) if ratio > 0 else -math.inf
