"""Bring W&B up to date with run folders, whatever tracker the runs had."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from spacectl.config.compose import Composer
from spacectl.config.overrides import parse
from spacectl.errors import UserError, warn
from spacectl.orchestration.config import check_tracker
from spacectl.orchestration.tracking import client
from spacectl.orchestration.tracking.mirror import Mirror
from spacectl.orchestration.tracking.sweep_summary import log_comparison
from spacectl.store.locks import FileLock
from spacectl.store.run_folder import RunFolder, Status, find_runs

_REMEDY = (
    "Run `wandb login` or set WANDB_API_KEY, on a machine that can reach W&B; --offline writes "
    "local files."
)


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
    refused: list[str] = []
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
            check_tracker(config)
            with _uploading(run.run_id, refused):
                Mirror(config, run, client.SYNC_TIMEOUT_S).finish()
                yield run.run_id
        if config and len(runs) > 1:
            with _uploading(f"the summary of {output.name}", refused):
                log_comparison(runs, config, client.SYNC_TIMEOUT_S)
    if refused:
        raise UserError(f"W&B did not take {len(refused)} run(s), for the reasons above. {_REMEDY}")


@contextmanager
def _uploading(name: str, refused: list[str]) -> Iterator[None]:
    """One run that W&B refuses keeps no other from it. An outage or a missing login does."""
    import wandb

    try:
        with client.noticing_outages():
            yield
    except (client.Unreachable, wandb.errors.UsageError, wandb.errors.AuthenticationError) as error:
        raise UserError(f"W&B did not take the runs: {client.reason(error)}. {_REMEDY}") from None
    except (wandb.Error, client.IdsUsedUp) as error:
        warn(f"W&B did not take {name}: {client.reason(error)}.")
        refused.append(name)
