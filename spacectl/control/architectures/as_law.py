"""The policy under which a hybrid is exactly its law."""

from dataclasses import replace

import numpy as np

from spacectl.control.actions import ActionMap
from spacectl.control.network import dense
from spacectl.control.policy import Policy

# The lead of the resting choice over the others: small, so that a search can overcome it.
_RESTING_LOGIT = 0.1


def resting_outputs(actions: ActionMap) -> np.ndarray:
    """A network's outputs for the middle of every range, or the choices nearest to it."""
    if not actions.discrete:
        return np.zeros(len(actions.names))
    logits = np.zeros(actions.edges[-1])
    logits[actions.edges[:-1] + actions.nearest(actions.centre[None])[0]] = _RESTING_LOGIT
    return logits


def as_law(policy: Policy) -> Policy:
    """`policy` with its last layer silenced. A plain chain keeps its shape, for `init_from`."""
    layers, bias = list(policy.layers), resting_outputs(policy.actions)
    last = len(layers) - 1 - (layers[-1]["kind"] == "tanh")
    if layers[last]["kind"] == "dense":
        layers[last] = dense(np.zeros_like(layers[last]["weight"]), bias)
    else:
        layers = [dense(np.zeros((len(bias), len(policy.observation_names))), bias)]
    return replace(policy, layers=layers)


def is_law(policy: Policy) -> bool:
    return as_law(policy).digest() == policy.digest()
