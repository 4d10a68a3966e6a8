"""What a pulse response shows: a stable loop, an unstable one, or nothing that can be trusted."""

from dataclasses import dataclass

import numpy as np

from spacectl.evaluation.linear.model import Model, fit
from spacectl.evaluation.linear.pulses import CHECK_DELAY_STEPS, Answer

NO_ANSWER = (
    "the loop is not linear: a small pulse gets no answer (a dead band, a limit or no feedback)"
)
NOT_LINEAR = "the loop is not linear there (a limit, a dead band, a planner or a fast change)"
LIMIT_CYCLE = "the commands keep swinging (a limit cycle, or noise), so the loop is not linear"
POOR_FIT = "no linear model fits the loop's response"
ON_THE_EDGE = "a pole is too near the edge of stability to tell on which side it lies"
ESCAPES = "a state that the controller does not correct runs away"
NO_RETURN = (
    "a measurement does not return after a pulse (a dead band, no feedback or a very slow pole)"
)

# Beyond these shares of the response's peak, and of the peak of T, it is not one linear loop.
_MOST_ERROR, _MOST_ERROR_OF_T = 0.03, 0.05
# The most of T that slow modes may add after the end of a response that could be longer.
_MOST_UNSEEN_OF_T = 0.02
# No simulation is trusted further than this share.
_LEAST_ERROR = 1e-9
# A response that has grown to so many pulses may be about to meet a limit.
_GROWN = 30.0
_FEWEST_STEPS = 2 * max(CHECK_DELAY_STEPS) + 2
# In steps. A loop that has not answered by then is taken for open.
_LONGEST_DELAY = 256
# What is to count must be so many times the error.
_CLEAR = 10.0


@dataclass(frozen=True)
class Linearised:
    """One case at one time."""

    # None if that cannot be told, and `note` then says why.
    stable: bool | None
    note: str = ""
    model: Model | None = None
    # The closed loop's, in the z-plane, as far as the commands excite and show them.
    poles: tuple[complex, ...] = ()
    # In radians a step. Below it, a drift of the operating point hides the loop.
    lowest_frequency: float = 0.0
    # The model's error, as a share of the response's peak.
    fit_error: float = np.nan


def judge(answer: Answer, last: bool, is_hold: bool) -> Linearised | None:
    """None asks for a longer response, unless this is the `last`."""
    response, discrepancy = answer.response, answer.discrepancy
    size = np.abs(response).max(axis=(1, 2))
    if not (size <= _GROWN).all() and (found := _growing(response, discrepancy)):
        return found
    if not (np.isfinite(response).all() and np.isfinite(discrepancy).all()):
        return Linearised(None, NOT_LINEAR)
    if not (response.any(axis=(0, 1)).all() and response.any(axis=(0, 2)).all()):
        return Linearised(None, NO_ANSWER) if last or len(size) >= _LONGEST_DELAY else None
    peak, steps = size.max(), len(size)
    allowed_in_t = _MOST_ERROR_OF_T * max(_in_frequency(response), 1.0)
    floor = np.abs(discrepancy).max()
    # Along a limit cycle a loop may be nearly linear, and yet its margins would mean nothing.
    allowed = _MOST_ERROR / 10 if answer.swings else _MOST_ERROR
    if floor > allowed * peak or _in_frequency(discrepancy) > allowed_in_t:
        cause = LIMIT_CYCLE if answer.swings else NOT_LINEAR
        return _growing(response, discrepancy) or Linearised(None, cause)
    if not last and size[3 * steps // 4 :].max() > 0.2 * peak:
        return None
    tolerance = max(2 * floor, _LEAST_ERROR * peak)
    model, error = fit(response, min(tolerance, _MOST_ERROR / 10 * peak))
    if error > _MOST_ERROR * peak or _in_frequency(model.response(steps) - response) > allowed_in_t:
        return Linearised(None, POOR_FIT) if last else None
    found = _by_poles(model, steps, max(error, tolerance / 2), peak, answer.spreading, last)
    # Inside a dead band on the angle, the commands show only the rate's loop, which may be
    # stable although the whole is not. Along a flight, a displacement is natural.
    if found and found.stable and is_hold and answer.stays_displaced:
        return Linearised(None, NO_RETURN) if last else None
    return found


def _by_poles(
    model: Model, steps: int, error: float, peak: float, spreading: float, last: bool
) -> Linearised | None:
    poles, residues = model.modes
    steps -= len(model.head)
    growth = steps * np.log(np.maximum(np.abs(poles), 1e-300))
    sizes = np.abs(residues).max(axis=1) * np.exp(np.maximum(growth, 0.0))
    faint = sizes < _CLEAR * error
    # As slow as the response is long, and hardly above the error: the operating point has moved.
    drifts = faint & (np.abs(1 - poles) * steps < 3)
    clear = np.minimum(np.abs(growth), 1.0) * sizes > _CLEAR * error
    found = tuple(poles[~drifts].tolist())
    if (clear & (growth > 0)).any():
        # A slow mode that rises at first may look like growth, until more of it has been seen.
        sure = last or (error < 1e-6 * peak and (clear & (growth > 3)).any())
        return Linearised(False, "", model, found, fit_error=error / peak) if sure else None
    decays = (growth < -1) | (growth < 0) & (clear | faint)
    # A slow mode's gain is its residue over its decay rate, which a short response blurs.
    blurred = ~drifts & (growth > -1) & (error * steps > 0.01 * growth**2)
    # Slow modes that the response is too short to tell apart fit it well, and yet predict its
    # rest badly. That rest is much of T at low frequencies, where the gain's lower limit lies.
    slow = ~drifts & (growth < 0) & (np.abs(1 - poles) * steps < 3)
    unseen = np.abs(poles[slow] ** steps / (1 - poles[slow]) @ residues[slow]).max()
    unsettled = blurred.any() or unseen > _MOST_UNSEEN_OF_T
    # An observation may drift, as an integral does, but must not grow by factors.
    escapes = spreading > (3.0 if last else 1.05 if error < 1e-6 * peak else 2.0)
    if not (decays | drifts).all() or escapes or (unsettled and not last):
        return Linearised(None, ESCAPES if escapes else ON_THE_EDGE) if last else None
    lowest = 3 / steps if drifts.any() else 0.0
    return Linearised(True, "", model, found, lowest, error / peak)


def _growing(response: np.ndarray, discrepancy: np.ndarray) -> Linearised | None:
    """An unstable loop soon meets a limit, so only the start of its response is linear."""
    size = np.maximum.accumulate(np.abs(response).max(axis=(1, 2)))
    floor = np.maximum.accumulate(np.abs(discrepancy).max(axis=1))
    linear = (floor <= _MOST_ERROR * size) & (size < 1e12)
    linear[_FEWEST_STEPS + int(np.argmax(np.append(~(size <= _GROWN), True))) :] = False
    steps = int(np.flatnonzero(linear).max(initial=0)) + 1
    if not size[steps - 1] > (0 if steps >= _FEWEST_STEPS else _GROWN) or steps < 8:
        return None
    peak = size[steps - 1]
    tolerance = np.clip(2 * floor[steps - 1], _LEAST_ERROR * peak, _MOST_ERROR / 10 * peak)
    model, error = fit(response[:steps], tolerance)
    error = max(error, floor[steps - 1])
    poles, residues = model.modes
    growth = np.abs(poles) ** (steps - len(model.head))
    leads = np.abs(residues).max(axis=1) * growth > 0.1 * peak
    # The closer the fit, the less growth it takes to be sure.
    enough = 1.2 if error < 1e-6 * peak else 5.0 if error < 1e-3 * peak else 30.0
    # A loose fit may spend a fast pole on a kink at the end, where a manoeuvre begins. So the
    # response itself must still be rising.
    if error >= 1e-3 * peak and size[steps // 2] >= peak:
        return None
    if error < _MOST_ERROR * peak and (leads & (growth > enough)).any():
        return Linearised(False, "", model, tuple(poles.tolist()), fit_error=error / peak)
    return None


def _in_frequency(response: np.ndarray) -> float:
    return float(np.abs(np.fft.rfft(response, axis=0)).max())
