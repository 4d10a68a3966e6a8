"""A run as a Tune trial."""

import contextlib
import gc
import sys
from typing import Any

from ray import exceptions, tune

from spacectl.config.schema import RunConfig
from spacectl.orchestration.tune.node import restore_home
from spacectl.store.bucket import Outage
from spacectl.store.output import Output, is_disk_full
from spacectl.store.run_folder import RECORD, RunFolder

# Keys of a trial's last result, either of which ends the whole sweep.
DISK_FULL, STORAGE_LOST = "disk_full", "storage_lost"
# What a run meets when a node with one of its env runners is lost.
_LOST_WORKER = (exceptions.RayActorError, exceptions.ObjectLostError, exceptions.NodeDiedError)


def trial_config(output: Output, name: str, config: RunConfig) -> dict[str, Any]:
    # Files carried by way of S3 are on the run's own node only, so its env runners must be too.
    one_node = output.bucket and RunFolder(output.path / name).record().get("carried")
    return {
        "output": output.location,
        "id": name,
        "bundles": config.resources(),
        "strategy": "STRICT_PACK" if one_node else "PACK",
    }


class Trial(tune.Trainable):
    """State lives in the run folder, so a trial that Tune restarts anywhere simply continues."""

    def setup(self, config: dict[str, Any]) -> None:
        restore_home()
        # Only workers need the simulators, so the driver does not wait for them to load.
        gc.disable()
        from spacectl.orchestration.execution.run import Run

        gc.enable()
        output = Output(config["run"]["output"], patient=True)
        folder = RunFolder(output.path / config["run"]["id"])
        if not output.bucket and not folder.exists():
            raise FileNotFoundError(
                f"A node cannot see {folder.path}. Use an output that all share, or one on S3."
            )
        self.run: Run | None = None
        with contextlib.suppress(Outage):  # `step` reports it
            self.run = Run(folder, output)
            self.run.transient += _LOST_WORKER

    def step(self) -> dict[str, Any]:
        if not self.run:
            return {"done": True, STORAGE_LOST: True}
        try:
            going_on = self.run.advance()
        except Outage:  # it has been waited for already, so restarts would not help
            return {"done": True, STORAGE_LOST: True}
        except OSError as error:
            if is_disk_full(error):
                return {"done": True, DISK_FULL: True}
            raise
        return {"done": not going_on, **self.run.search_score}

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        """Reusing the process saves importing RLlib and torch again."""
        self._close()
        self.setup(new_config)
        return True

    def cleanup(self) -> None:
        self._close()
        if wandb := sys.modules.get("wandb"):
            wandb.teardown()  # its files are complete only then, and Ray may kill this process

    def _close(self) -> None:
        if not self.run:
            return
        if self.run.started:  # a search has pruned it, which the tracker is to know
            self.run.output.fetch(f"{self.run.folder.run_id}/{RECORD}")
        self.run.close()
        self.run.output.discard_copy()
