"""The live display. It reads run folders, so it works wherever the runs are."""

import sys
import time
from datetime import timedelta
from typing import IO, Any, Self

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Column, Table
from rich.text import Text

from spacectl.errors import warn
from spacectl.store.output import Output
from spacectl.store.run_folder import RunFolder, Status
from spacectl.support import compiling

_SHOWN_RUNS = 16
_LINE_INTERVAL_S = 15.0
_PAUSE_PER_REFRESH = 20


class Progress:
    """A table on a terminal; elsewhere a line a run now and then. Failures show at once."""

    def __init__(self, output: Output, log: IO[str] | None = None):
        self.output, self._log = output, log
        self.waiting = output.unfinished()
        self._known = {run.run_id for run in output.runs()}
        self.done = len(self._known) - len(self.waiting)
        self.total = len(self._known) + output.untried()
        self.failed = 0
        self.unit = "run(s)"
        self._of_parts = bool(output.parts_progress())
        self.started = False
        self._console = Console(file=sys.stderr, markup=False, highlight=False, soft_wrap=True)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._printed_at = time.monotonic()
        self._refresh_s = 0.0
        self._warned: set[str] = set()
        if self._of_parts:
            return
        self.say(
            f"{self.total} run(s) in {output.location}"
            + (f", {self.done} finished before" if self.done else "")
            + f". Ray's log: {output.command('logs')} --ray"
        )

    @property
    def pause_s(self) -> float:
        """Between refreshes; long enough that watching thousands of runs takes no core."""
        return max(self.output.poll_s, min(_PAUSE_PER_REFRESH * self._refresh_s, 10.0))

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()

    def say(self, line: str, on_screen: bool = True) -> None:
        if on_screen:
            self._console.print(line)
        if self._log:
            print(time.strftime("%Y-%m-%d %H:%M:%S"), line, file=self._log, flush=True)

    def refresh(self) -> None:
        began = time.monotonic()
        if self._of_parts:
            return self._refresh_parts()
        self.output.fetch_records()
        if len(self._known) < self.total:  # a search adds runs as it goes
            added = [run for run in self.output.runs() if run.run_id not in self._known]
            self._known.update(run.run_id for run in added)
            self.waiting += added
        running = [record for run in list(self.waiting) if (record := self._look_at(run))]
        terminal = self._console.is_terminal
        if terminal:
            self._live.update(self._table(running), refresh=True)
        if began - self._printed_at > _LINE_INTERVAL_S:
            self._printed_at = began
            for record in running[:_SHOWN_RUNS]:
                line = "  ".join([self._count(), record["run_id"], *describe(record)])
                self.say(line, on_screen=not terminal)
        self._refresh_s = time.monotonic() - began

    def _refresh_parts(self) -> None:
        saved = self.output.parts_progress()
        self.total, self.done, self.unit = (
            saved["total"],
            saved["total"] - saved["left"],
            saved["unit"],
        )
        line = f"{self.done:,} of {self.total:,} {self.unit}"
        if self._console.is_terminal:
            row = Table.grid(padding=(0, 2))
            row.add_row(ProgressBar(self.total, self.done, width=30), Text(line))
            self._live.update(row, refresh=True)
        elif time.monotonic() - self._printed_at > _LINE_INTERVAL_S:
            self._printed_at = time.monotonic()
            self.say(line)

    def _look_at(self, run: RunFolder) -> dict[str, Any] | None:
        """Report what is new; return the record if the run is running."""
        record = run.record_if_readable()  # a network file system may be between two versions
        for warning in record.get("warnings", ()):
            if warning not in self._warned:
                warn(warning)  # which is silent if planning has shown the same one
                self.say(f"warning: {warning}", on_screen=False)
                self._warned.add(warning)
        status = record.get("status", Status.PLANNED)
        self.started |= status != Status.PLANNED
        if status not in (Status.PLANNED, Status.RUNNING, Status.STOPPED):
            self.waiting.remove(run)
            self.done += 1
            self.failed += status == Status.FAILED
            reason = f": {record['error']}" if record["error"] else ""
            self.say(f"{self._count()} {run.run_id} {status}{reason}")
        return record if status == Status.RUNNING else None

    def _count(self) -> str:
        return f"[{self.done}/{self.total}]"

    def _table(self, running: list[dict[str, Any]]) -> Group:
        table = Table.grid(Column(no_wrap=True), Column(), Column(), padding=(0, 2))
        for record in running[:_SHOWN_RUNS]:
            bar = ProgressBar(max(record["planned_steps"], 1), record["steps"], width=10)
            name, details = record["run_id"], "  ".join(describe(record))
            table.add_row(Text(name, no_wrap=True), bar, Text(details, no_wrap=True))
        waiting = self.total - self.done - len(running)
        counts = f"{len(running)} running, {waiting} waiting, {self.failed} failed"
        return Group(table, Text(f"{self._count()} {counts}"))


def describe(record: dict[str, Any]) -> list[str]:
    """A running run's share done, speed, time left and latest validation return."""
    left, speed = record["planned_steps"] - record["steps"], record.get("steps_per_second")
    if record.get("compiling"):
        return [compiling.NOTICE]
    if left <= 0:
        return ["testing"]
    if not speed:
        return ["starting"]
    score = record.get("validation_return")
    return [
        f"{record['steps'] / record['planned_steps']:.0%}",
        f"{speed:,.0f} steps/s",
        f"{timedelta(seconds=round(left / speed))} left",
        "" if score is None else f"return {score:.4g}",
    ]
