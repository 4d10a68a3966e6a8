"""Hydra's command line, which `train` and `submit` share so that they read it alike."""

import argparse
import sys
from collections.abc import Callable
from itertools import filterfalse
from typing import TYPE_CHECKING, Any

from spacectl.cli import completion, options
from spacectl.errors import UserError

if TYPE_CHECKING:
    from spacectl.config.compose import Composer
    from spacectl.orchestration.planning.plan import Plan

_OWN_PRESET = "Put your config in DIR/experiment/NAME.yaml, and write -cd DIR experiment=NAME."
_REFUSED_FLAGS = {
    ("--config-name", "-cn"): _OWN_PRESET,
    ("--config-path", "-cp"): _OWN_PRESET,
    ("--experimental-rerun",): "Use `spacectl resume DIR`.",
    ("--hydra-help",): "See --help, and `spacectl list` for the groups.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_overrides(parser)
    options.add_format(parser)
    parser.add_argument(
        "-m", "--multirun", "--run", "-r", action="store_true", help="Hydra's flags; any may sweep"
    )
    parser.add_argument("--cfg", "-c", choices=("job", "hydra", "all"), help="show the config")
    parser.add_argument("--resolve", action="store_true", help="with --cfg: resolve ${...}")
    parser.add_argument("--package", "-p", help="with --cfg: show this part only")
    parser.add_argument("--info", "-i", nargs="?", const="all", help="Hydra's diagnostics")
    parser.add_argument("--shell-completion", "-sc", action="store_true", help=argparse.SUPPRESS)
    for names in _REFUSED_FLAGS:
        parser.add_argument(*names, nargs="?", const=True, dest=names[0], help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace, carry_out: Callable[["Plan"], int]) -> int:
    """Show what Hydra's flags ask for, or else plan the sweep and return `carry_out(plan)`."""
    _check_flags(arguments)
    if arguments.shell_completion:
        print(completion.script(_shell_to_install(arguments.overrides)))
        return 0

    from spacectl.config.compose import Composer, plain_errors
    from spacectl.config.grid import is_searched, sweep_points
    from spacectl.config.hydra_compat import run_app
    from spacectl.config.overrides import parse

    composer = Composer(arguments.config_dirs)
    typed, tuning, flags = arguments.overrides, [], ["--multirun"]
    if composer.config_dirs:  # a user's file may name another launcher, which Hydra would start
        composer.compose_groups([text for text in typed if not parse(text).is_sweep_override()])
    if arguments.cfg or arguments.info:
        points = [list(filterfalse(is_searched, point)) for point in sweep_points(composer, typed)]
        if any(parse(text).is_sweep_override() for text in typed):
            if arguments.cfg == "job":
                _print_configs(composer, points, arguments.package)
                return 0
            print(f"The sweep's first run: {' '.join(points[0])}", file=sys.stderr)
            typed = points[0]
        composer.compose(points[0])  # for its error messages
        tuning = [composer.tuning_choice(points[0])[0]]
        keys = [key for key in ("cfg", "package", "info") if getattr(arguments, key)]
        flags = [f"--{key}={getattr(arguments, key)}" for key in keys]
        flags += ["--resolve"] * arguments.resolve
    exit_codes = [0]

    def app(plan: Any) -> None:
        """The launcher plugin calls this once, with all of the sweep's runs."""
        exit_codes.append(carry_out(plan))

    overrides = [text for text in map(composer.for_hydra, typed) if text]
    with plain_errors():
        run_app(app, ["spacectl", *overrides, *tuning, *flags], composer.config_dirs)
    return exit_codes[-1]


def _check_flags(arguments: argparse.Namespace) -> None:
    for names, instead in _REFUSED_FLAGS.items():
        if getattr(arguments, names[0]):
            raise UserError(f"spacectl has no {names[0]}. {instead}")
    for flag in ("resolve", "package"):
        if getattr(arguments, flag) and not arguments.cfg:
            raise UserError(f"--{flag} changes what --cfg shows. Add --cfg job, or leave it out.")
    if arguments.cfg and arguments.info:
        raise UserError("--cfg and --info cannot be shown together. Give one of them.")


def _shell_to_install(words: list[str]) -> str:
    action, _, shell = " ".join(words).partition("=")
    if action != "install" or shell not in completion.SHELLS:
        raise UserError("For shell completion, see `spacectl completion --help`.")
    return shell


def _print_configs(composer: "Composer", points: list[list[str]], package: str | None) -> None:
    """One YAML document a point of the sweep, resolved."""
    from omegaconf import OmegaConf

    from spacectl.config.resolve import to_plain

    for point in points:
        data = to_plain(composer.compose(point))
        del data["tuning"]
        part = OmegaConf.select(OmegaConf.create(data), package) if package else data
        if part is None:
            raise UserError(f"--package={package} is not a part of the config. Name a group.")
        text = OmegaConf.to_yaml(
            part if not isinstance(part, str | int | float) else {package: part}
        )
        print(f"--- # {' '.join(point)}\n{text}", end="")
