"""Get a verification's cases simulated: in this process, on all cores, or by a cluster's job."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from spacectl.assessment.sources import Source
from spacectl.assessment.verify.driver import PROGRESS
from spacectl.assessment.verify.shares import (
    Share,
    cases_left,
    plan_shares,
    planned_shares,
    simulate_part,
)
from spacectl.config.resolve import to_plain
from spacectl.config.schema import LauncherConfig
from spacectl.errors import UserError
from spacectl.orchestration.jobs.foreground import driver_process
from spacectl.orchestration.jobs.job import Job, activity, claim, stop, while_active
from spacectl.orchestration.jobs.launchers.launcher import Launcher
from spacectl.orchestration.planning.carry import Carrier
from spacectl.orchestration.tune.node import usable_cpus
from spacectl.store.output import Output
from spacectl.support.files import read_json

DRIVER, JOB = "spacectl.assessment.verify.driver", "spacectl.assessment.verify.job"
# Ray takes some seconds to start, so it is used only if this much work is left.
RAY_PAYS_S = 30.0
_LINE_INTERVAL_S = 15.0


class _Bar:
    """A progress bar on a terminal; elsewhere a line now and then."""

    def __init__(self, total: int):
        console = Console(file=sys.stderr)
        columns = "Verifying", BarColumn(), MofNCompleteColumn(), "cases", TimeRemainingColumn()
        self.bar = Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        )
        self.task = self.bar.add_task("", total=total)
        self.total, self.printed_at = total, time.monotonic()

    def show(self, left: int) -> None:
        self.bar.update(self.task, completed=self.total - left)
        if self.bar.disable and time.monotonic() - self.printed_at > _LINE_INTERVAL_S:
            self.printed_at = time.monotonic()
            print(f"{self.total - left:,} of {self.total:,} cases", file=sys.stderr, flush=True)


def simulate_shares(
    work: Output, sources: dict[Share, Source], chosen: LauncherConfig, config_dirs: Sequence[str]
) -> None:
    """Returns once every part is in `work`. Parts that are there already are kept."""
    shares = list(sources)
    launcher: Launcher = chosen.build(chosen, work)
    launcher.job_module = JOB
    launcher.check()
    bar = _Bar(sum(share.cases for share in shares))
    with bar.bar:
        if not _is_under_way(work, shares):
            with claim(work):
                work.fetch(*(share.key for share in shares))
                if done := bar.total - cases_left(work, shares):
                    print(f"Resuming with {done:,} of {bar.total:,} cases done.", file=sys.stderr)
                if chosen.name == "local":
                    _in_process(work, sources, chosen.max_concurrent, bar)
                if not cases_left(work, shares):
                    return
                _hand_over(work, sources, chosen, config_dirs)
                if chosen.name == "local":
                    with driver_process(work, launcher.ray_source, DRIVER) as driver:
                        while driver.poll() is None:
                            bar.show(_progress(work)["left"])
                            time.sleep(work.poll_s)
                else:
                    job = Job(launcher, launcher.submit())
                    job.record()
                    print(f"Submitted {job}.", file=sys.stderr)
        with _stopping_on_interrupt(work):
            for _ in while_active(work):
                bar.show(_progress(work)["left"])
    work.fetch(*(share.key for share in shares))
    if left := cases_left(work, shares):
        cause = _progress(work).get("error") or f"{activity(work).text}; see {_log(work)}"
        raise UserError(
            f"The verification ended with {left:,} cases left ({cause}). The same command "
            "continues it."
        )


def _in_process(work: Output, sources: dict[Share, Source], workers: int | None, bar: _Bar) -> None:
    """Simulate parts here, until it is clear that Ray would finish the rest sooner."""
    waiting = [(share, part) for share in sources for part in share.missing(work)]
    left, done, started = sum(len(part) for _, part in waiting), 0, time.monotonic()
    for number, (share, part) in enumerate(waiting):
        bar.show(left)
        expected_s = (time.monotonic() - started) * left / done if done else 0.0
        pays = usable_cpus() > 1 and expected_s > RAY_PAYS_S and number < len(waiting) - 1
        if (workers > 1) if workers else pays:
            return
        share.write(work, part, simulate_part(sources[share].config, sources[share].policy, part))
        left, done = left - len(part), done + len(part)


def _hand_over(
    work: Output, sources: dict[Share, Source], chosen: LauncherConfig, config_dirs: Sequence[str]
) -> None:
    """Write all that other processes need."""
    carrier = Carrier(work, config_dirs, ["spacectl", "verify"])
    for share, source in sources.items():
        config = replace(source.config, launcher=chosen, init_from=None)
        carried = {} if chosen.name == "local" else carrier.carry(to_plain(config))
        share.save_source(work, source, carried)
    plan_shares(work, list(sources), chosen.max_concurrent)
    work.write(PROGRESS, {"left": cases_left(work, list(sources))})
    work.ray_log.parent.mkdir(exist_ok=True)


def _is_under_way(work: Output, shares: list[Share]) -> bool:
    """Whether an earlier command's job is at this very work. It outlives that command."""
    if not (Job.of(work) and activity(work).active):
        return False
    work.fetch_records()
    return planned_shares(work) == shares


def _progress(work: Output) -> dict[str, Any]:
    work.fetch(PROGRESS)
    return dict(read_json(work.path / PROGRESS))


def _log(work: Output) -> str:
    return f"{work.command('logs')} --ray"


@contextmanager
def _stopping_on_interrupt(work: Output) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        with suppress(UserError):
            stop(work)
        raise
