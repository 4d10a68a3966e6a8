"""The `spacectl` command. Each module in `commands/` is one subcommand.

A command's docstring is its help. It defines `add_arguments(parser)` and `run(arguments)`, and
imports what is slow inside `run`, so that `--help` answers at once.
"""

import argparse
import os
import sys
from collections.abc import Sequence

from spacectl.cli import registry
from spacectl.errors import Crash, Diverged, UserError, suggest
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
    except (Crash, Diverged, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _dispatch(words: list[str]) -> int:
    names = registry.names()
    if not words or words[0].startswith("-"):
        helps = {name: str(registry.module_of(name).__doc__) for name in names}
        lines = [f"  {name:<14}{text.splitlines()[0]}" for name, text in helps.items()]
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
    if words[0] not in names:
        raise UserError(f"{words[0]} is not a command. {suggest(words[0], names)}")
    arguments = registry.parser_of(words[0]).parse_intermixed_args(words[1:])
    return int(registry.module_of(words[0]).run(arguments) or 0)
