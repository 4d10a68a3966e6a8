"""Options and output that several commands share."""

import argparse
import os
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from spacectl.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

# Of prose anywhere, and of a brief table that goes to a file or a pipe.
_LINE_WIDTH = 100


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv", "json", "md"), default="table")


def add_config_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config-dir",
        "-cd",
        dest="config_dirs",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder with config groups of your own; may be repeated",
    )


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    add_config_dir(parser)


def add_folders(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", metavar="DIR", help="the output of a training")


def beside_runs(arguments: argparse.Namespace, name: str) -> Path:
    """The -o path, or else `name` in the first folder if that is on this machine."""
    first = Path(arguments.folders[0])
    return Path(arguments.output or (first / name if first.is_dir() else name))


def add_by(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--by", nargs="+", default=[], metavar="KEY", help="settings to group by")


def by_keys(arguments: argparse.Namespace) -> list[str]:
    """Commas separate them as spaces do."""
    return list(dict.fromkeys(" ".join(arguments.by).replace(",", " ").split()))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(
            f"{path} cannot be written: {error.strerror}. Choose another -o."
        ) from error


def assessment_folder(source: str, name: str) -> str | None:
    """The folder `name` in a sweep's or run's own, where its assessments go by default."""
    from spacectl.store.run_folder import find_runs

    holds_runs = source != "baseline" and Path(source).is_dir() and find_runs(source)
    return os.path.join(source, name) if holds_runs and os.access(source, os.W_OK) else None


@contextmanager
def resumable(output: str | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        advice = "The same command continues." if output else "With -o DIR it could continue."
        print(f"Stopped. {advice}", file=sys.stderr)
        raise


def print_table(table: "pd.DataFrame", style: str) -> None:
    from spacectl.support.formats import format_table

    print(format_table(table, style))


def print_verdict(lines: Sequence[str], style: str) -> None:
    """Below a table on screen, and on stderr beside data. A command is never broken up."""
    file = sys.stdout if style == "table" else sys.stderr
    if lines and style == "table":
        print()
    for line in lines:
        prose, starts, command = line.partition(": spacectl ")
        width = min(_terminal_width(), _LINE_WIDTH)
        text = textwrap.fill(
            prose + starts[:1], width, break_long_words=False, break_on_hyphens=False
        )
        print(text + f"\n  spacectl {command}" * bool(starts), file=file)


def print_runs(table: "pd.DataFrame", style: str, brief: bool = False) -> None:
    """On screen, the group choices that all runs share stand once, above the table.

    A `brief` table has the headline metrics and fits the terminal.
    """
    if style == "table":
        shared = [
            key for key in table.attrs["settings"] if "." not in key and table[key].nunique() < 2
        ]
        shared = [key for key in shared if key not in ("label", "controller")]
        choices = (f"{key}={value}" for key in shared for value in table[key].dropna().unique())
        print(textwrap.fill(" ".join(choices), _terminal_width()))
        table = table.drop(columns=shared)
        table.attrs["settings"] = [key for key in table.attrs["settings"] if key not in shared]
    if style == "table" and brief:
        _print_briefly(table)
    else:
        print_table(table, style)


def _print_briefly(table: "pd.DataFrame") -> None:
    from spacectl.assessment.groups import default_grouping
    from spacectl.support.formats import fitted

    headline, metrics = table.attrs["headline_metrics"], table.attrs["metrics"]
    apart = ("error", "stale", "changes", "fingerprint")
    described = [name for name in table.columns if name not in (*metrics, *apart)]
    settings = [name for name in described if name in table.attrs["settings"]]
    # Without these, two rows would look like the same experiment.
    telling = default_grouping(table) if len(table) > 1 else []
    spare = [name for name in settings if name not in telling]
    # The run's id holds its controller and seed, so those columns go first.
    expendable = ["kind", "cpu_seconds", "controller", "seed", "steps"]
    expendable += ["status"] * bool((table["status"] == "finished").all())
    expendable += [*spare[::-1], *headline[:1:-1], *settings[:1:-1]]
    shown = fitted(table[[*described, *headline]], _terminal_width(), expendable)
    print_table(shown, "table")
    if more := len(set(table.columns) - {*shown.columns, "error", "stale"}):
        print(f"--format csv has {more} more columns.")
    for column, start in (("error", ""), ("stale", "stale, since ")):
        for name, text in zip(table["run_id"], table.get(column, ()), strict=False):
            if isinstance(text, str):
                print(f"{name}: {start}{text}")


def _terminal_width() -> int:
    return shutil.get_terminal_size((_LINE_WIDTH, 0)).columns
