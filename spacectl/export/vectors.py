"""Test vectors: inputs for an export, and the outputs that Python gives for them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spacectl.control.loop import ControlLoop
from spacectl.control.network import forward, memory_size
from spacectl.control.policy import Policy
from spacectl.export.whole_controller import WholeController
from spacectl.physics.random import generator

STEPS = 32
_MAX_SIMULATED_STEPS = 2000
# Of an output's half range. It leaves room for another maths library and for fused operations.
TOLERANCE = 1e-4
# Rounding could decide between two choices whose scores are closer than this.
_TIE = 1e-3


@dataclass
class Vectors:
    """One row a step. `policy_input` starts with the task's observations."""

    reset: list[bool] = field(default_factory=list)
    policy_input: list[np.ndarray] = field(default_factory=list)
    policy_output: list[np.ndarray] = field(default_factory=list)
    baseline_command: list[np.ndarray] = field(default_factory=list)
    last_command: list[np.ndarray] = field(default_factory=list)
    output: list[np.ndarray] = field(default_factory=list)


def policy_vectors(policy: Policy) -> Vectors:
    """For a policy whose task cannot be built: inputs spread as those of its training were."""
    vectors, scaling = Vectors(), policy.normaliser
    memory = np.zeros((1, memory_size(policy.layers)), np.float32)
    for draw in generator("test vectors", 0).standard_normal((STEPS, len(scaling.mean))):
        _add_step(vectors, policy, (scaling.mean + scaling.std * draw).astype("f4"), memory, 0)
    return vectors


def controller_vectors(policy: Policy, loop: ControlLoop, whole: WholeController) -> Vectors:
    """Steps from all along the first test case, then made-up ones.

    A simulated policy may sit at its limits, where errors would not show. So the made-up steps
    have observations nearer to the training's mean. Their commands cross the limits instead.
    """
    steps, rng = list(_simulate(policy, loop, whole)), generator("test vectors", 0)
    simulated = steps[:: math.ceil(len(steps) / STEPS)]
    mean, stressed = policy.normaliser.mean[: len(whole.observations)], []
    for observation, *_ in simulated:
        nearer = (mean + rng.random() ** 2 * (observation - mean)).astype(np.float32)
        commands = whole.centre + whole.half_range * rng.uniform(-1.5, 1.5, (2, len(whole.low)))
        stressed.append((nearer, *commands.astype(np.float32)))
    vectors = Vectors()
    for episode in (simulated, stressed):
        start, memory = len(vectors.reset), np.zeros((1, memory_size(policy.layers)), np.float32)
        history = np.zeros(whole.history * len(whole.controls), np.float32)
        for observation, baseline_command, last_command in episode:
            shifted = history
            if len(vectors.reset) > start:
                shifted = np.concatenate([whole.share(last_command), history])[: len(history)]
            baseline = [whole.share(baseline_command)] if whole.uses_baseline else []
            inputs = np.concatenate([observation, *baseline, shifted])
            if _add_step(vectors, policy, inputs, memory, start):
                history = shifted
                vectors.baseline_command.append(baseline_command)
                vectors.last_command.append(last_command)
                vectors.output.append(whole.output(vectors.policy_output[-1], baseline_command))
    return vectors


def _simulate(
    policy: Policy, loop: ControlLoop, whole: WholeController
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each step's observation, baseline command and last command."""
    count, controls = len(whole.observations), len(whole.controls)
    loop.start(loop.config.evaluation.seed)
    for _ in range(_MAX_SIMULATED_STEPS):
        seen = loop.observation[0].copy()
        share = seen[count : count + controls] if whole.uses_baseline else 0
        sent = loop.applied_controls[0].astype(np.float32)
        yield seen[:count], whole.centre + whole.half_range * share, sent
        if loop.step(policy.act(loop.observation)).size or not np.isfinite(loop.observation).all():
            break
    policy.reset()


def _add_step(
    vectors: Vectors, policy: Policy, inputs: np.ndarray, memory: np.ndarray, start: int
) -> bool:
    """Add the step and advance `memory`, unless rounding could change a discrete choice."""
    actions, advanced = policy.actions, memory.copy()
    scores = forward(policy.layers, policy.normaliser(inputs[None]), advanced)[0]
    if actions.discrete and vectors.reset:
        best_two = (np.sort(axis)[-2:] for axis in np.split(scores, actions.edges[1:-1]))
        if any(0 < np.ptp(pair) < _TIE for pair in best_two):
            return False
    memory[:] = advanced
    vectors.reset.append(len(vectors.reset) == start)
    vectors.policy_input.append(inputs)
    vectors.policy_output.append(actions.values(actions.best(scores)))
    return True


def as_plain(vectors: Vectors, policy: Policy, whole: WholeController | None) -> dict[str, Any]:
    """What test_vectors.json holds, with the inputs under their names in the ONNX models."""

    def model(inputs: dict[str, Any], output: Any, scale: np.ndarray) -> dict[str, Any]:
        return {
            "inputs": {name: np.array(rows).tolist() for name, rows in inputs.items()},
            "output": np.array(output).tolist(),
            "tolerance": (TOLERANCE * scale).tolist(),
        }

    seen, half_range = np.array(vectors.policy_input), policy.actions.half_range
    models = {"policy": model({"observation": seen}, vectors.policy_output, half_range)}
    if whole:
        inputs: dict[str, Any] = {"observation": seen[:, : len(whole.observations)]}
        inputs |= {"baseline_command": vectors.baseline_command} if whole.uses_baseline else {}
        inputs |= {"last_command": vectors.last_command} if whole.history else {}
        scale = np.abs(vectors.output).max(axis=0) if whole.gives_gains else whole.half_range
        models["controller"] = model(inputs, vectors.output, scale)
    return {"reset": vectors.reset, "models": models}
