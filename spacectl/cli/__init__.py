"""The `spacectl` command. Each module in `commands/` is one subcommand.

A command's docstring is its help. It defines `add_arguments(parser)` and `run(arguments)`, and
imports what is slow inside `run`, so that `--help` answers at once.
"""

import argparse
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from spacectl.cli import commands
from spacectl.errors import Diverged, UserError, suggest
from spacectl.version import VERSION


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _dispatch(words)
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # `| head` has seen enough
        return 0
    except (Diverged, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _dispatch(words: list[str]) -> int:
    modules = {
        found.name.replace("_", "-"): import_module(f"{commands.__name__}.{found.name}")
        for found in pkgutil.iter_modules(commands.__path__)
    }
    if not words or words[0].startswith("-"):
        lines = [f"  {name:<12}{str(m.__doc__).splitlines()[0]}" for name, m in modules.items()]
        parser = argparse.ArgumentParser(
            "spacectl",
            usage="spacectl COMMAND [--help] ...",
            description="Compare learned and classical spacecraft controllers.\n\ncommands:\n"
            + "\n".join(lines),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=VERSION)
        parser.parse_args(words)
        parser.print_help()
        return 0
    if words[0] not in modules:
        raise UserError(f"{words[0]} is not a command. {suggest(words[0], modules)}")
    module = modules[words[0]]
    parser = argparse.ArgumentParser(
        f"spacectl {words[0]}",
        description=module.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.add_arguments(parser)
    return int(module.run(parser.parse_intermixed_args(words[1:])) or 0)
