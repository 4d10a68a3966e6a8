"""PPO's losses and their derivatives by the network's outputs, compiled. See torch_update.py.

Each takes one tile: `outputs[i]` belongs to batch row `rows[i]`, and is replaced by the derivative.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from spacectl.physics.compiled import vector_kernel

FIGURES = ("policy_loss", "value_loss", "entropy", "kl", "clipped_fraction")
_POLICY, _VALUE, _ENTROPY, _KL, _CLIPPED = range(5)
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
# Beyond this the ratio would overflow; the sample is then far outside any trust region.
MAX_LOG_RATIO = 20.0


class Rates(NamedTuple):
    policy_learning_rate: float
    value_learning_rate: float
    clip_range: float
    entropy_weight: float


@vector_kernel
def _surrogate(
    log_ratio: float, advantage: float, weight: float, clip_range: float, figures: np.ndarray
) -> float:
    """The clipped objective (Schulman et al., 2017, Eq. 7). Returns d loss / d log-probability."""
    ratio = math.exp(min(log_ratio, MAX_LOG_RATIO))
    bounded = min(max(ratio, 1.0 - clip_range), 1.0 + clip_range)
    free, clipped = ratio * advantage, bounded * advantage
    figures[_POLICY] -= weight * min(free, clipped)
    figures[_KL] += weight * 0.5 * log_ratio**2
    figures[_CLIPPED] += weight * (bounded != ratio)
    return -weight * free * ((free <= clipped) & (log_ratio <= MAX_LOG_RATIO))


@vector_kernel
def gaussian_loss(
    outputs: np.ndarray,
    rows: np.ndarray,
    action: np.ndarray,
    old_log_prob: np.ndarray,
    advantage: np.ndarray,
    weight: np.ndarray,
    log_std: np.ndarray,
    d_log_std: np.ndarray,
    share: float,
    clip_range: float,
    entropy_weight: float,
    figures: np.ndarray,
) -> None:
    """`share` is one over the minibatch's total weight."""
    size = len(log_std)
    precision = np.exp(-log_std)
    log_peak = -log_std.sum() - size * _HALF_LOG_TWO_PI
    tile_weight = 0.0
    for i in range(len(rows)):
        row, squares = rows[i], f32(0)
        for j in range(size):
            outputs[i, j] = (action[row, j] - outputs[i, j]) * precision[j]
            squares += outputs[i, j] * outputs[i, j]
        log_ratio = (log_peak - 0.5 * squares - old_log_prob[row]) * weight[row]
        slope = f32(_surrogate(log_ratio, advantage[row], share * weight[row], clip_range, figures))
        tile_weight += share * weight[row]
        for j in range(size):
            z = outputs[i, j]
            d_log_std[j] += slope * (z * z - f32(1))
            outputs[i, j] = slope * z * precision[j]
    figures[_ENTROPY] += tile_weight * (0.5 * size - log_peak)
    for j in range(size):
        d_log_std[j] -= tile_weight * entropy_weight


@vector_kernel
def _softmax(logits: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
        # exp(x) = exp(x / 32) ** 32 by a Taylor series: within 4e-6, and it vectorises.
        x = (flat_logits[i] if flat_logits[i] > f32(-24) else f32(-24)) * f32(1 / 32)
        y = f32(1)
        for order in range(9, 0, -1):
            y = f32(1) + y * x * f32(1 / order)
        for _ in range(5):
            y *= y
        flat_odds[i] = y
    for i in range(n):
        for axis in range(axes):
            values, total = odds[i, edges[axis] : edges[axis + 1]], f32(0)
            for j in range(len(values)):
                total += values[j]
            totals[i, axis] = total
    return odds, totals


@vector_kernel
def choice_loss(
    outputs: np.ndarray,
    rows: np.ndarray,
    action: np.ndarray,
    old_log_prob: np.ndarray,
    advantage: np.ndarray,
    weight: np.ndarray,
    edges: np.ndarray,
    share: float,
    clip_range: float,
    entropy_weight: float,
    figures: np.ndarray,
) -> None:
    odds, totals = _softmax(outputs, edges)
    log_totals = np.log(totals)
    for i in range(len(rows)):
        row, log_prob = rows[i], 0.0
        for axis in range(len(edges) - 1):
            log_prob += outputs[i, edges[axis] + int(action[row, axis])] - log_totals[i, axis]
        portion = share * weight[row]
        log_ratio = (log_prob - old_log_prob[row]) * weight[row]
        slope = f32(_surrogate(log_ratio, advantage[row], portion, clip_range, figures))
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


@vector_kernel
def value_loss(
    outputs: np.ndarray,
    rows: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    share: float,
    figures: np.ndarray,
) -> None:
    total = 0.0
    for i in range(len(rows)):
        portion = share * weight[rows[i]]
        for head in range(outputs.shape[1]):
            error = outputs[i, head] - target[rows[i], head]
            total += 0.5 * portion * error * error
            outputs[i, head] = portion * error
    figures[_VALUE] += total


@vector_kernel
def draw_gaussian(
    mean: np.ndarray, noise: np.ndarray, std: np.ndarray, log_peak: float
) -> tuple[np.ndarray, np.ndarray]:
    """Actions and their log-probabilities. The actions are unclipped; the action map clips."""
    action, log_prob = np.empty_like(noise), np.empty(len(noise), np.float32)
    for i in range(len(noise)):
        squares = f32(0)
        for j in range(len(std)):
            action[i, j] = mean[i, j] + std[j] * noise[i, j]
            squares += noise[i, j] * noise[i, j]
        log_prob[i] = log_peak - 0.5 * squares
    return action, log_prob


@vector_kernel
def draw_choices(
    logits: np.ndarray, edges: np.ndarray, uniforms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    odds, totals = _softmax(logits, edges)
    action, log_prob = np.zeros(uniforms.shape, np.int64), np.zeros(len(logits), np.float32)
    for i in range(len(logits)):
        for axis in range(len(edges) - 1):
            left, j = uniforms[i, axis] * totals[i, axis] - odds[i, edges[axis]], edges[axis]
            while left > 0 and j < edges[axis + 1] - 1:
                j += 1
                left -= odds[i, j]
            action[i, axis] = j - edges[axis]
            log_prob[i] += logits[i, j] - math.log(totals[i, axis])
    return action, log_prob
