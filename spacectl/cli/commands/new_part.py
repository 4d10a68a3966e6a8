"""Write a small working algorithm, scheduler, network, reward or navigation, to make your own.

spacectl new-part scheduler hardest_first
"""

import argparse
import shlex
from pathlib import Path

from spacectl.cli import options

# With each kind, the overrides of a first run that sets it against a built-in choice.
_FIRST_RUNS = {
    "algorithm": "algorithm={name},ppo",
    "scheduler": "randomization=envelope scheduler={name},uniform",
    "network": "network={name},mlp",
    "reward": "reward={name},task",
    "navigation": "avionics=realistic controller=baseline navigation={name},none",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", metavar="KIND", choices=_FIRST_RUNS, help=", ".join(_FIRST_RUNS))
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("-o", "--output", type=Path, help="the folder to write; default: NAME")


def run(arguments: argparse.Namespace) -> None:
    from spacectl.tasks.outside.own.scaffold import _write

    kind, name, folder = arguments.kind, arguments.name, arguments.output or Path(arguments.name)
    package = Path(__file__).parents[2]
    templates = package / ("control/navigation" if kind == "navigation" else "cli/templates")
    with options.writing(folder):
        files = _write(kind, name, folder, templates / kind)
    print(f"Wrote {files[0]} and {files[1]}. Next:")
    print(
        f"  spacectl train -m --config-dir {shlex.quote(str(folder))} task=docking "
        f"{_FIRST_RUNS[kind].format(name=name)} output=runs/{name}"
    )
