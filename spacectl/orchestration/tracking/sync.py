"""Bring W&B up to date with run folders, whatever tracker the runs had."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from spacectl.config.compose import Composer
from spacectl.config.overrides import parse
from spacectl.errors import UserError, warn
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tracking.mirror import Mirror, log_comparison
from spacectl.store.locks import FileLock
from spacectl.store.run_folder import RunFolder, Status, find_runs


def sync(location: str, overrides: Sequence[str]) -> Iterator[str]:
    """Yields each run's id once W&B has it. `overrides` change the tracker's settings."""
    for text in overrides:
        if not parse(text).key_or_group.startswith("tracker."):
            raise UserError(
                f"{text} is not a setting of the tracker, such as tracker.project=NAME."
            )
    outputs: dict[Path, list[RunFolder]] = defaultdict(list)
    for run in find_runs(location):
        outputs[run.path.parent].append(run)
    if not outputs:
        raise UserError(f"There are no runs in {location}. Give the `output` of a training.")
    composer = Composer()
    for output, runs in outputs.items():
        busy = FileLock(output).is_held()
        config = None
        for run in runs:
            try:
                status, stored = run.record()["status"], run.config()
            except UserError as error:
                warn(f"{run.run_id} is left out: {error}")
                continue
            if status == Status.PLANNED or (busy and status == Status.RUNNING):
                continue
            group = ["tracker=wandb"] * (stored.tracker.name != "wandb")
            config = composer.recompose(stored, [*group, *overrides])
            with _plain_errors():
                Mirror(config, run).finish()
            yield run.run_id
        if config and len(runs) > 1:
            with _plain_errors():
                log_comparison(runs, config)


@contextmanager
def _plain_errors() -> Iterator[None]:
    import wandb

    try:
        yield
    except wandb.Error as error:
        raise UserError(
            f"W&B did not take the runs: {redacted(str(error)).rstrip('.')}. Run `wandb login` or "
            "set WANDB_API_KEY, on a machine that can reach W&B; --offline writes local files."
        ) from None
