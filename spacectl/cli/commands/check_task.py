"""Fly a task briefly and find the usual mistakes. The exit code is 1 if there is one."""

import argparse
from pathlib import Path

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="looked for in ./NAME without --config-dir")
    options.add_overrides(parser)


def run(arguments: argparse.Namespace) -> int:
    from spacectl.config.compose import Composer
    from spacectl.evaluation.task_checks import check_task
    from spacectl.tasks.own.loader import blaming

    folder = Path(arguments.name.removeprefix("task="))
    folders = arguments.config_dirs or ([str(folder)] if (folder / "task").is_dir() else [])
    config = Composer(folders).compose([f"task={folder.name}", *arguments.overrides])
    with blaming(Path(getattr(config.task, "file", folder.name))):
        outcomes = check_task(config)
    for check, outcome in outcomes.items():
        print(f"{check}: {outcome}")
    return int(set(outcomes.values()) != {"ok"})
