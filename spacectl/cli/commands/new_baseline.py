"""Write a small working classical law for a task, to be turned into your own.

spacectl new-baseline my_law --task docking
spacectl new-baseline my_law --task smallsat --language c
"""

import argparse
import shlex
from pathlib import Path

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME")
    parser.add_argument(
        "--task", required=True, help="your own is looked for in ./TASK without --config-dir"
    )
    parser.add_argument(
        "--language", choices=("python", "c"), default="python", help="default: python"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help="the folder to write; default: your config folder, or else NAME",
    )
    options.add_overrides(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.config.compose import Composer
    from spacectl.tasks.outside.own.scaffold import write_law

    name, task = arguments.name, arguments.task.removeprefix("task=")
    folders = arguments.config_dirs or ([task] if Path(task, "task").is_dir() else [])
    folder = arguments.output or Path([*folders, name][0])
    choices = [f"task={task}", *arguments.overrides]
    config = Composer(folders).compose(choices)
    with options.writing(folder):
        files = write_law(name, config, folder, arguments.language)
    needed = dict.fromkeys([*map(Path, folders), folder])
    flags = " ".join(f"--config-dir {shlex.quote(str(each))}" for each in needed)
    print(f"Wrote {files[0]} and {files[1]}. Next:")
    print(
        f"  spacectl check-task {shlex.join([task, *arguments.overrides])} baseline={name} {flags}"
    )
    print(
        f"  spacectl train -m {flags} {shlex.join(choices)} baseline={name} "
        f"controller=baseline,tuned output=runs/{name}"
    )
