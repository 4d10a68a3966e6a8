"""Open a W&B run in such a way that no call on it waits long for the server."""

import os
import re
import shutil
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from spacectl.config.schema import RunConfig
from spacectl.orchestration.config import WandbConfig
from spacectl.orchestration.redaction import redacted

# A sweep waits this long for W&B at most twice: when an outage begins, and when the sweep ends.
TIMEOUT_S = 10.0
# `spacectl sync` holds up no training, and may have much to upload.
SYNC_TIMEOUT_S = 60.0
_MAX_DELETIONS = 10
# The client tells its failures apart by their words alone.
_DELETED = re.compile(r"previously created and deleted|(HTTP|error) (409|410)")
_NO_ANSWER = re.compile(r"giving up after|deadline exceeded|timed out", re.IGNORECASE)


class Unreachable(Exception):
    """W&B's server is down or silent, so the next run would fare no better."""


class IdsUsedUp(Exception):
    """A run and all its successors have been deleted."""


@contextmanager
def noticing_outages() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(error, TimeoutError) or _NO_ANSWER.search(str(error)):
            raise Unreachable(reason(error)) from error
        raise


def reason(error: Exception) -> str:
    """One line that is safe to store."""
    return redacted(" ".join(str(error).split()).rstrip(".") or type(error).__name__)


def in_time(call: Callable[[], object], timeout_s: float) -> None:
    """For the calls of the client that have no time limit of their own."""
    outcome: Future[object] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    outcome.result(timeout_s)


def group_of(config: RunConfig, output: Path) -> str:
    return cast(WandbConfig, config.tracker).group or config.experiment or output.name


def open_run(run: RunConfig, output: Path, run_id: str, timeout_s: float, **more: Any) -> Any:
    """Create or resume the W&B run with this id. `more` goes to `wandb.init`.

    W&B refuses the id of a deleted run, so its successors are ID-2, ID-3 and so on.
    """
    for generation in range(1, _MAX_DELETIONS + 1):
        candidate = f"{run_id}-{generation}" if generation > 1 else run_id
        try:
            return _init(cast(WandbConfig, run.tracker), output, candidate, timeout_s, **more)
        except Exception as error:
            _forget_failed_run()
            if not _DELETED.search(str(error)):
                raise
    raise IdsUsedUp(f"it refuses the id {run_id} and its successors as deleted")


def _forget_failed_run() -> None:
    """The client would refuse its id as "in use" until it is shut down."""
    import wandb

    if wandb.run is None:  # a run of the calling script's own would end too
        wandb.teardown()


def _init(tracker: WandbConfig, output: Path, run_id: str, timeout_s: float, **more: Any) -> Any:
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    for kind in ("cache", "data"):
        os.environ.setdefault(f"WANDB_{kind.upper()}_DIR", str(output / "wandb" / kind))
    import wandb

    online = tracker.mode == "online"
    # An offline run cannot be resumed, so it is written again from the run folder.
    for earlier in () if online else output.glob(f"wandb/offline-run-*-{run_id}"):
        shutil.rmtree(earlier)
    settings = wandb.Settings(
        silent=True,
        console="off",
        disable_git=True,
        # System statistics and metadata would have W&B look for cloud accelerators.
        x_disable_stats=True,
        x_disable_meta=True,
        x_disable_machine_info=True,
        x_save_requirements=False,
        init_timeout=timeout_s if online else SYNC_TIMEOUT_S,
        finish_timeout=timeout_s if online else SYNC_TIMEOUT_S,
        finish_timeout_raises=True,
        # The client would retry even a deleted run's id until the time is up.
        x_graphql_retry_max=2,
        x_graphql_retry_wait_min_seconds=0.25,
        x_graphql_retry_wait_max_seconds=1.0,
    )
    return wandb.init(
        id=run_id,
        dir=str(output),
        project=tracker.project,
        entity=tracker.entity,
        mode=cast(Any, tracker.mode),
        resume="allow" if online else None,
        allow_val_change=True,  # a continued run may have more steps, or another launcher
        reinit="create_new",
        settings=settings,
        **more,
    )
