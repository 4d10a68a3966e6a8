"""A linear model of a pulse response, by the eigensystem realisation algorithm.

Juang and Pappa (1985). Responses are shaped (steps, controls, controls): what each command does
1, 2, ... steps after a unit pulse on each. That is the pulse response of -T.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# The most rows of the Hankel matrix, at the first try and at the second.
_HANKEL_ROWS = (72, 240)


@dataclass(frozen=True)
class Model:
    """The first steps of a response as measured, and the rest as c a^k b."""

    head: np.ndarray
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray

    @cached_property
    def modes(self) -> tuple[np.ndarray, np.ndarray]:
        """The poles, and each one's residue as a row of controls x controls."""
        poles, vectors = np.linalg.eig(self.a)
        outputs, inputs = self.c @ vectors, np.linalg.solve(vectors, self.b)
        residues = outputs.T[:, :, None] * inputs[:, None, :]
        return poles.astype(complex), residues.reshape(len(poles), -1)

    @property
    def poles(self) -> np.ndarray:
        return self.modes[0]

    def response(self, steps: int) -> np.ndarray:
        poles, residues = self.modes
        powers = np.vander(poles, steps - len(self.head), increasing=True).T
        rest = (powers @ residues).real.reshape(-1, *self.head.shape[1:])
        return np.concatenate([self.head, rest])

    def complementary(self, angles: np.ndarray) -> np.ndarray:
        """T = L / (1 + L) at frequencies in radians a step."""
        (poles, residues), z = self.modes, np.exp(1j * angles)[:, None]
        total = z ** -len(self.head) * ((1 / (z - poles)) @ residues)
        if self.head.any():
            delays = np.exp(-1j * np.outer(angles, np.arange(1, len(self.head) + 1)))
            total += delays @ self.head.reshape(len(self.head), -1)
        return -total.reshape(-1, *self.head.shape[1:])

    def state_space(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A, B and C of the whole response, with the head in a shift register."""
        m, order = len(self.c), len(self.a)
        held = m * len(self.head)
        if not held:
            return self.a, self.b, self.c
        a = np.zeros((held + order, held + order))
        a[:held, :held] = np.eye(held, k=-m)
        a[held:, held - m : held], a[held:, held:] = self.b, self.a
        return a, np.eye(held + order, m), np.hstack([*self.head, self.c])

    def poles_at_gain(self, factor: float) -> np.ndarray:
        """The closed loop's, if the gain of every loop were multiplied by `factor`."""
        a, b, c = self.state_space()
        return np.asarray(np.linalg.eigvals(a + (factor - 1) * b @ c), complex)


def fit(response: np.ndarray, tolerance: float) -> tuple[Model, float]:
    """The simplest model that is within `tolerance` at every step, or else the closest one.

    Also its largest error. A closer fit would describe rounding, with poles that mean nothing.
    """
    dead = int(np.argmax(response.any(axis=(1, 2))))
    tries = [(dead, _HANKEL_ROWS[0]), (max(dead, len(response) // 4), _HANKEL_ROWS[0])]
    best: tuple[Model, float] | None = None
    for head, rows in [*tries, (dead, _HANKEL_ROWS[1])]:
        found = _realise(response, min(head, len(response) // 2), rows, tolerance)
        best = found if best is None or found[1] < best[1] else best
        if best[1] <= tolerance:
            break
    assert best
    return best


def _realise(response: np.ndarray, head: int, rows: int, tolerance: float) -> tuple[Model, float]:
    rest, m = response[head:], response.shape[1]
    offsets = _offsets((len(rest) - 2) // 2, max(rows // m, 16))
    steps, size = offsets[:, None] + offsets, m * len(offsets)
    hankel, shifted = (rest[steps + k].transpose(0, 2, 1, 3).reshape(size, size) for k in (0, 1))
    left, values, right = np.linalg.svd(hankel)
    most = max(int((values > max(tolerance / 4, 1e-13 * values[0])).sum()), 1)
    roots = np.sqrt(np.maximum(values[:most], 1e-300))
    left, right = left[:, :most], right[:most]
    a = left.T @ shifted @ right.T / np.outer(roots, roots)
    b, c = roots[:, None] * right[:, :m], left[:m] * roots

    # An error within the tolerance cannot make up a singular value of more than this.
    order = max(int((values > tolerance * size).sum()), 1)
    tried = []
    while order <= most:
        model = Model(response[:head], a[:order, :order], b[:order], c[:, :order])
        error = _largest(_by_squaring(model, len(rest)) - rest)
        if error <= tolerance and (error := _error_by_modes(model, response)) <= tolerance:
            return model, error
        tried.append((model, error))
        order += 1 + len(tried) // 4
    closest = min(tried, key=lambda each: each[1])[0]
    return closest, _error_by_modes(closest, response)


def _by_squaring(model: Model, steps: int) -> np.ndarray:
    """c a^k b without the poles, which cost too much to find for every order that is tried."""
    rows, power, m = model.c, model.a, len(model.c)
    while len(rows) < m * steps:
        rows, power = np.vstack([rows, rows @ power]), power @ power
    return np.asarray(rows[: m * steps] @ model.b).reshape(steps, m, m)


def _error_by_modes(model: Model, response: np.ndarray) -> float:
    """Margins come from the modes, so this is the error that counts."""
    try:
        return _largest(model.response(len(response)) - response)
    except np.linalg.LinAlgError:
        return np.inf


def _largest(errors: np.ndarray) -> float:
    largest = float(np.abs(errors).max())
    return largest if np.isfinite(largest) else np.inf


def _offsets(last: int, count: int) -> np.ndarray:
    """Neighbouring steps show the fast modes, and ever more distant ones the slow modes."""
    if last < count:
        return np.arange(last + 1)
    near = count // 3
    spread = near + (last - near) * np.linspace(0, 1, count - near) ** 1.7
    return np.union1d(np.arange(near), spread.round().astype(int))
