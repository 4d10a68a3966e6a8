"""A different network in each row of one batch: the same layers, with other weights."""

import numpy as np

from spacectl.control.network import Layer, dense, forward
from spacectl.control.policy import Policy
from spacectl.evaluation.actor import Actor
from spacectl.physics.compiled import kernel

# Besides dense layers, the networks may hold these, which treat each number by itself.
ACTIVATIONS = ("tanh", "relu", "silu", "elu")
_NO_MEMORY = np.empty((0, 0), np.float32)


def flat_weights(layers: list[Layer]) -> np.ndarray:
    """For each output of each dense layer: its weights, and then its bias."""
    tables = (np.column_stack([x["weight"], x["bias"]]) for x in layers if x["kind"] == "dense")
    return np.concatenate([table.ravel() for table in tables])


def with_weights(layers: list[Layer], weights: np.ndarray) -> list[Layer]:
    """The inverse of `flat_weights`."""
    changed = []
    for layer in layers:
        if layer["kind"] == "dense":
            outputs, inputs = layer["weight"].shape
            own, weights = np.split(weights, [outputs * (inputs + 1)])
            table = own.reshape(outputs, -1)
            layer = dense(table[:, :-1], table[:, -1])
        changed.append(layer)
    return changed


class PopulationActor(Actor):
    """Acts as `policy` would with each row of `weights`, which are as `flat_weights` gives them.

    Its tables have a column for each episode, so that one vector instruction serves many networks.
    """

    def __init__(self, policy: Policy, weights: np.ndarray):
        self.policy = policy
        self.weights = np.ascontiguousarray(weights.T, np.float32)

    def act(self, observation: np.ndarray) -> np.ndarray:
        scaling, first = self.policy.normaliser, 0
        x = _normalised(observation, scaling.mean, scaling.std, np.float32(scaling.limit))
        for layer in self.policy.layers:
            if layer["kind"] == "dense":
                last = first + layer["weight"].size + layer["bias"].size
                x, first = _dense(x, self.weights[first:last]), last
            else:
                x = forward([layer], x, _NO_MEMORY)
        return self.policy.actions.best(np.ascontiguousarray(x.T))

    def keep(self, rows: np.ndarray) -> None:
        self.weights = self.weights.take(rows, axis=1)


@kernel
def _normalised(
    observation: np.ndarray, mean: np.ndarray, std: np.ndarray, limit: np.float32
) -> np.ndarray:
    x = np.empty((len(mean), len(observation)), np.float32)
    for i in range(len(mean)):
        for row in range(len(observation)):
            x[i, row] = observation[row, i]
        for row in range(len(observation)):
            x[i, row] = min(max((x[i, row] - mean[i]) / std[i], -limit), limit)
    return x


@kernel
def _dense(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    inputs, rows = x.shape
    y = np.zeros((len(weights) // (inputs + 1), rows), np.float32)
    for output in range(len(y)):
        total, first = y[output], output * (inputs + 1)
        for i in range(inputs):
            weight, value = weights[first + i], x[i]
            for row in range(rows):
                total[row] += weight[row] * value[row]
        bias = weights[first + inputs]
        for row in range(rows):
            total[row] += bias[row]
    return y
