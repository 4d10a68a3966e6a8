"""Options and output that several commands share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from spacectl.errors import UserError

if TYPE_CHECKING:
    import pandas as pd


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv", "json", "md"), default="table")


def add_config_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config-dir",
        "-cd",
        dest="config_dirs",
        type=lambda folder: [folder],
        default=[],
        metavar="DIR",
        help="a folder with config groups of your own",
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


def print_table(table: "pd.DataFrame", style: str) -> None:
    from spacectl.analysis.formats import format_table

    print(format_table(table, style))


def print_runs(table: "pd.DataFrame", style: str) -> None:
    """On screen, the group choices that all runs share stand once, above the table."""
    if style == "table":
        shared = [
            key for key in table.attrs["settings"] if "." not in key and table[key].nunique() < 2
        ]
        shared = [key for key in shared if key not in ("label", "controller")]
        print(*(f"{key}={value}" for key in shared for value in table[key].dropna().unique()))
        table = table.drop(columns=shared)
    print_table(table, style)
