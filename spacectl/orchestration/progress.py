"""The live display. It reads run folders, so it works wherever the runs are."""

import sys
import time
from datetime import timedelta
from typing import Any, Self

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from spacectl.orchestration.output import Output

_SHOWN_RUNS = 16
_LINE_INTERVAL_S = 15.0


class Progress:
    """A table on a terminal; elsewhere a line a run now and then. Failures show at once."""

    def __init__(self, output: Output):
        self.total = len(output.runs())
        self.waiting = output.unfinished()
        self.failed = 0
        self.interrupted = False
        self._console = Console(file=sys.stderr, markup=False, highlight=False, soft_wrap=True)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._printed_at = time.monotonic()
        self._warned: set[str] = set()
        done = self.total - len(self.waiting)
        self._console.print(
            f"{self.total} run(s) in {output.path}"
            + (f", {done} finished before" if done else "")
            + f". Ray's log: {output.log}"
        )

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()

    def interrupt(self) -> None:
        self.interrupted = True
        self._console.print("Saving checkpoints. Press Ctrl-C again to stop without them.")

    def refresh(self) -> None:
        running = []
        for run in list(self.waiting):
            record = run.record()
            for warning in set(record.get("warnings", ())) - self._warned:
                self._console.print(f"warning: {warning}")
                self._warned.add(warning)
            if record["status"] == "running":
                running.append(record)
            elif record["status"] != "planned":
                self.waiting.remove(run)
                self.failed += record["status"] == "failed"
                reason = f": {record['error']}" if record["error"] else ""
                self._console.print(f"{self._count()} {run.run_id} {record['status']}{reason}")
        if self._console.is_terminal:
            self._live.update(self._table(running), refresh=True)
        elif time.monotonic() - self._printed_at > _LINE_INTERVAL_S:
            self._printed_at = time.monotonic()
            for record in running:
                self._console.print(self._count(), record["run_id"], *describe(record), sep="  ")

    def _count(self) -> str:
        return f"[{self.total - len(self.waiting)}/{self.total}]"

    def _table(self, running: list[dict[str, Any]]) -> Table:
        table = Table.grid(padding=(0, 2))
        for record in running[:_SHOWN_RUNS]:
            bar = ProgressBar(max(record["planned_steps"], 1), record["steps"], width=16)
            table.add_row(Text(record["run_id"]), bar, *describe(record))
        waiting = len(self.waiting) - len(running)
        table.add_row(
            Text(f"{self._count()} {len(running)} running, {waiting} waiting, {self.failed} failed")
        )
        return table


def describe(record: dict[str, Any]) -> list[str]:
    """A running run's share done, speed, time left and latest validation return."""
    left, speed = record["planned_steps"] - record["steps"], record.get("steps_per_second")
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
