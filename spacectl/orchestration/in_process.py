"""Run a sweep in this process, one run after another, without Ray: for debuggers and tests."""

from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.orchestration.output import Output
from spacectl.orchestration.plan import make_plan
from spacectl.orchestration.run import Run
from spacectl.store.run_folder import RunFolder


def train_in_process(*overrides: str, composer: Composer | None = None) -> list[RunFolder]:
    """The run folders are the same as `spacectl train` would write."""
    composer = composer or Composer()
    plan = make_plan(composer, sweep_points(composer, overrides))
    output = Output(plan.output)
    with output.lock():
        output.write_plan(plan.runs, ["spacectl", "train", *overrides])
        for folder in output.unfinished():
            run = Run(folder)
            while run.advance():
                pass
    return output.runs()
