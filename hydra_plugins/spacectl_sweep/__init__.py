"""The Hydra plugins of `spacectl train` and `submit`.

Hydra imports this in every Hydra app of the environment, so spacectl itself is imported late.
"""

from collections.abc import Sequence
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig


class TuneLauncher(Launcher):
    """Resolves all of a sweep's runs here, then hands them to the app as one plan for Ray Tune."""

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        from spacectl.config.compose import Composer

        sources = config.hydra.runtime.config_sources
        folders = [source.path for source in sources if source.provider == "command-line"]
        self.composer = Composer(folders)
        self.task_function = task_function

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        from spacectl.orchestration.planning.plan import make_plan

        self.task_function(make_plan(self.composer, job_overrides))
        return [JobReturn(overrides=job, status=JobStatus.COMPLETED) for job in job_overrides]


class StudySweeper(Sweeper):
    """Hydra's sweep syntax, and the several grids that a preset's study may hold."""

    def __init__(self, params: Any = None):
        """`sweep_points` reads a preset's `params` itself, since the preset may be swept too."""

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self.tune_launcher: Any = Plugins.instance().instantiate_launcher(
            hydra_context=hydra_context, task_function=task_function, config=config
        )

    def sweep(self, arguments: list[str]) -> Any:
        from spacectl.config.grid import sweep_points

        points = sweep_points(self.tune_launcher.composer, arguments)
        return [self.tune_launcher.launch(points, initial_job_idx=0)]
