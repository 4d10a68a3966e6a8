"""PPO's losses and their derivatives by the network's outputs, compiled. See torch_update.py.

Each takes one tile: `outputs[i]` belongs to batch row `rows[i]`, and is replaced by the derivative.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from spacectl.physics.compiled import inlined

FIGURES = ("policy_loss", "value_loss", "entropy", "kl", "clipped_fraction")
_POLICY, _VALUE, _ENTROPY, _KL, _CLIPPED = range(5)
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
# Beyond this the ratio would overflow; the sample is then far outside any trust region.
MAX_LOG_RATIO = 20.0
# Keeps gSDE's density finite where every feature is zero.
GSDE_VARIANCE_FLOOR = 1e-6

# The batch's action, log_prob, advantage and weight.
Sampled = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
# One over the minibatch's total weight, the clip range, the entropy weight, and the FIGURES so far.
Constants = tuple[float, float, float, np.ndarray]


class Rates(NamedTuple):
    policy_learning_rate: float
    value_learning_rate: float
    clip_range: float
    entropy_weight: float


@inlined
def _exp(x: f32) -> f32:
    """exp(x / 32) ** 32 by a Taylor series: within 1e-5 up to |x| = 24, and it vectorises."""
    x = (x if x > f32(-24) else f32(-24)) * f32(1 / 32)
    y = f32(0)
    for order in range(9, 0, -1):
        y = (f32(1) + y) * x * f32(1 / order)
    y = y * (y + f32(2))  # squaring 1 + y this way keeps the digits of a small y
    y = y * (y + f32(2)) + f32(1)
    for _ in range(3):
        y *= y
    return y


@inlined
def _surrogate(
    log_prob: np.ndarray, taken: np.ndarray, share: float, clip_range: float, figures: np.ndarray
) -> np.ndarray:
    """The clipped objective (Schulman et al., 2017, Eq. 7). Returns d loss / d log-probability."""
    old_log_prob, advantage, weight = taken[0], taken[1], taken[2]
    slope = np.empty_like(log_prob)
    low, high, largest = f32(1 - clip_range), f32(1 + clip_range), f32(MAX_LOG_RATIO)
    loss = squares = clipped = f32(0)
    for i in range(len(log_prob)):
        log_ratio = (log_prob[i] - old_log_prob[i]) * weight[i]
        ratio = _exp(largest if log_ratio > largest else log_ratio)
        bounded = low if ratio < low else high if ratio > high else ratio
        free, held = ratio * advantage[i] * weight[i], bounded * advantage[i] * weight[i]
        loss -= held if held < free else free
        squares += log_ratio * log_ratio
        clipped += f32((ratio < low) | (ratio > high))
        slope[i] = f32(0) if (held < free) | (log_ratio > largest) else -f32(share) * free
    figures[_POLICY] += share * loss
    figures[_KL] += share * 0.5 * squares
    figures[_CLIPPED] += share * clipped
    return slope


@inlined
def _gather(rows: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    gathered = np.empty((len(columns), len(rows)), np.float32)
    for k, column in enumerate(columns):
        for i in range(len(rows)):
            gathered[k, i] = column[rows[i]]
    return gathered


@inlined
def gaussian_loss(
    outputs: np.ndarray,
    rows: np.ndarray,
    sampled: Sampled,
    gaussian: tuple[np.ndarray, np.ndarray],
    constants: Constants,
) -> None:
    action, old_log_prob, advantage, weight = sampled
    share, clip_range, entropy_weight, figures = constants
    log_std, d_log_std = gaussian
    n, size = outputs.shape
    log_peak = -log_std.sum() - size * _HALF_LOG_TWO_PI
    log_prob, z = np.full(n, log_peak, np.float32), np.empty((size, n), np.float32)
    for j in range(size):
        precision = np.exp(-log_std[j])
        for i in range(n):
            z[j, i] = (action[rows[i], j] - outputs[i, j]) * precision
            log_prob[i] -= f32(0.5) * z[j, i] * z[j, i]
    taken = _gather(rows, old_log_prob, advantage, weight)
    slope = _surrogate(log_prob, taken, share, clip_range, figures)
    tile_share = share * taken[2].sum()
    figures[_ENTROPY] += tile_share * (0.5 * size - log_peak)
    for j in range(size):
        precision, total = np.exp(-log_std[j]), f32(0)
        for i in range(n):
            total += slope[i] * (z[j, i] * z[j, i] - f32(1))
            outputs[i, j] = slope[i] * z[j, i] * precision
        d_log_std[j] += total - tile_share * entropy_weight


@inlined
def gsde_loss(
    outputs: np.ndarray,
    rows: np.ndarray,
    sampled: Sampled,
    features: np.ndarray,
    gsde: tuple[np.ndarray, np.ndarray, np.ndarray],
    constants: Constants,
) -> None:
    """As gaussian_loss, with the squared features times `matrix_variance` as the variance."""
    action, old_log_prob, advantage, weight = sampled
    share, clip_range, entropy_weight, figures = constants
    log_std, d_log_std, mask = gsde
    matrix_variance = np.exp(f32(2) * log_std) * mask
    n, size = outputs.shape
    squares = np.empty((n, features.shape[1]), np.float32)
    for i in range(n):
        for k in range(features.shape[1]):
            squares[i, k] = features[rows[i], k] * features[rows[i], k]
    variance = np.dot(squares, matrix_variance)
    taken, log_prob = _gather(rows, old_log_prob, advantage, weight), np.zeros(n, np.float32)
    for i in range(n):
        for j in range(size):
            variance[i, j] += f32(GSDE_VARIANCE_FLOOR)
            outputs[i, j] = noise = action[rows[i], j] - outputs[i, j]
            log_peak = -0.5 * math.log(variance[i, j]) - _HALF_LOG_TWO_PI
            log_prob[i] += log_peak - 0.5 * noise * noise / variance[i, j]
            figures[_ENTROPY] += share * taken[2, i] * (0.5 - log_peak)
    slope = _surrogate(log_prob, taken, share, clip_range, figures)
    twice_d_variance = np.empty_like(variance)
    for i in range(n):
        bonus = share * taken[2, i] * entropy_weight
        for j in range(size):
            noise, precision = outputs[i, j], f32(1) / variance[i, j]
            twice_d_variance[i, j] = (
                slope[i] * (noise * noise * precision - 1) - bonus
            ) * precision
            outputs[i, j] = slope[i] * noise * precision
    by_feature = np.dot(squares.T, twice_d_variance)
    for k in range(len(by_feature)):
        for j in range(size):
            d_log_std[k, j] += by_feature[k, j] * matrix_variance[k, j]


@inlined
def softmax(logits: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shift each axis's logits to a maximum of 0; return their exponentials and each axis's sum."""
    n, axes = len(logits), len(edges) - 1
    for i in range(n):
        for axis in range(axes):
            values = logits[i, edges[axis] : edges[axis + 1]]
            largest = values[0]
            for j in range(len(values)):
                largest = values[j] if values[j] > largest else largest
            for j in range(len(values)):
                values[j] -= largest
    odds, totals = np.empty_like(logits), np.empty((n, axes), np.float32)
    flat_logits, flat_odds = logits.ravel(), odds.ravel()
    for i in range(len(flat_odds)):
        flat_odds[i] = _exp(flat_logits[i])
    for i in range(n):
        for axis in range(axes):
            values, total = odds[i, edges[axis] : edges[axis + 1]], f32(0)
            for j in range(len(values)):
                total += values[j]
            totals[i, axis] = total
    return odds, totals


@inlined
def choice_loss(
    outputs: np.ndarray,
    rows: np.ndarray,
    sampled: Sampled,
    edges: np.ndarray,
    constants: Constants,
) -> None:
    action, old_log_prob, advantage, weight = sampled
    share, clip_range, entropy_weight, figures = constants
    odds, totals = softmax(outputs, edges)
    log_totals = np.log(totals)
    log_prob = np.zeros(len(rows), np.float32)
    for i in range(len(rows)):
        for axis in range(len(edges) - 1):
            log_prob[i] += (
                outputs[i, edges[axis] + int(action[rows[i], axis])] - log_totals[i, axis]
            )
    taken = _gather(rows, old_log_prob, advantage, weight)
    slopes = _surrogate(log_prob, taken, share, clip_range, figures)
    for i in range(len(rows)):
        row, slope, portion = rows[i], slopes[i], share * taken[2, i]
        bonus = f32(portion * entropy_weight)
        for axis in range(len(edges) - 1):
            logits = outputs[i, edges[axis] : edges[axis + 1]]
            chances, scale = odds[i, edges[axis] : edges[axis + 1]], f32(1) / totals[i, axis]
            mean_logit = f32(0)
            for j in range(len(logits)):
                mean_logit += chances[j] * logits[j]
            mean_logit *= scale
            figures[_ENTROPY] += portion * (log_totals[i, axis] - mean_logit)
            for j in range(len(logits)):
                logits[j] = chances[j] * scale * (bonus * (logits[j] - mean_logit) - slope)
            logits[int(action[row, axis])] += slope


@inlined
def value_loss(
    outputs: np.ndarray,
    rows: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    share: float,
    figures: np.ndarray,
) -> None:
    total = 0.0
    for head in range(outputs.shape[1]):
        for i in range(len(rows)):
            portion = share * weight[rows[i]]
            error = outputs[i, head] - target[rows[i], head]
            total += 0.5 * portion * error * error
            outputs[i, head] = portion * error
    figures[_VALUE] += total
