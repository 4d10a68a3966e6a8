"""A run as a Tune trial."""

import os
from typing import Any

from ray import tune

from spacectl.orchestration.local import USER_HOME
from spacectl.store.run_folder import RunFolder


class Trial(tune.Trainable):
    """State lives in the run folder, so a trial that Tune restarts anywhere simply continues."""

    def setup(self, config: dict[str, Any]) -> None:
        # Ray has started in a private home; credentials and caches are in the user's.
        os.environ["HOME"] = os.environ.get(USER_HOME, os.environ["HOME"])
        # Only workers need the simulators, so the driver does not wait for them to load.
        from spacectl.orchestration.run import Run

        self.run = Run(RunFolder(config["run"]["folder"]))

    def step(self) -> dict[str, Any]:
        going_on = self.run.advance()
        return {"done": not going_on, **self.run.validation}

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        """Reusing the process saves importing RLlib and torch again."""
        self.run.close()
        self.setup(new_config)
        return True

    def cleanup(self) -> None:
        self.run.close()
