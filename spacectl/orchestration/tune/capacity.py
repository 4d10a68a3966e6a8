"""Whether Ray's nodes can hold a run at all. Ray itself would let one wait for ever."""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import ray
from ray import tune
from ray.tune.experiment import Trial

from spacectl.store.output import Output
from spacectl.store.run_folder import RunFolder

# An autoscaler may yet bring a node that fits. The user is told after the first of these times,
# and the sweep ends after the second.
NOTICE_S = 30.0
WAIT_S = 900.0
_LOOK_INTERVAL_S = 2.0
_KINDS = ("CPU", "GPU")

Bundle = Mapping[str, float]


def shortfall(
    bundles: Sequence[Bundle], strategy: str, nodes: Sequence[Bundle] | None = None
) -> str | None:
    """Why even idle nodes cannot hold a run's own process and its env runners, if they cannot."""
    if nodes is None:
        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
    total = {kind: sum(bundle.get(kind, 0) for bundle in bundles) for kind in _KINDS}
    parts = [total] if strategy == "STRICT_PACK" else bundles
    # The first part is the largest, and the others are alike, so first fit finds any way there is.
    free = [Counter(node) for node in nodes]
    for part in parts:
        host = next((n for n in free if all(n[k] >= part.get(k, 0) for k in _KINDS)), None)
        if host is None:
            more = f", and {len(parts) - 1} more CPU(s) for env runners" * (len(parts) > 1)
            present = Counter(map(_describe, nodes))
            return (
                f"A run needs {_describe(parts[0])} on one node{more}, and Ray has "
                + ", ".join(f"{count} node(s) with {size}" for size, count in present.items())
                + ". Lower launcher.cpus_per_run, algorithm.num_env_runners or "
                "algorithm.num_gpus, or add a node that fits."
            )
        host.subtract(part)
    return None


def _describe(bundle: Bundle) -> str:
    return " and ".join(f"{bundle.get(kind, 0):g} {kind}(s)" for kind in _KINDS)


class Capacity(tune.Callback):
    """Notices when all that is left of an experiment are trials that no node can hold."""

    def __init__(self, output: Output):
        self.output = output
        self.given_up: str | None = None
        self._told = False
        self._looked_at = -math.inf
        self._stuck_since: float | None = None

    def on_step_end(self, iteration: int, trials: list[Any], **info: Any) -> None:
        now = time.monotonic()
        if now - self._looked_at < _LOOK_INTERVAL_S:
            return
        self._looked_at = now
        left = [trial for trial in trials if not trial.is_finished()]
        problem = None
        if left and all(trial.status == Trial.PENDING for trial in left):
            nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
            asked = (trial.config["run"] for trial in left)
            problems = [shortfall(run["bundles"], run["strategy"], nodes) for run in asked]
            problem = problems[0] if all(problems) else None
        if not problem:
            self._stuck_since = None
            return
        self._stuck_since = self._stuck_since or now
        if now - self._stuck_since >= NOTICE_S and not self._told:
            self._told = True
            run = RunFolder(self.output.path / left[0].config["run"]["id"])
            self.output.add_warning(run, f"{problem} Waiting {WAIT_S / 60:g} minutes for one.")
        if now - self._stuck_since >= WAIT_S:
            self.given_up = problem
