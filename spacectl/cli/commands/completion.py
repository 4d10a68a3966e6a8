"""Print the script that lets Tab complete commands, flags, groups, choices and keys.

eval "$(spacectl completion bash)"    # in ~/.bashrc; for zsh, alike in ~/.zshrc
spacectl completion fish | source     # in ~/.config/fish/config.fish
"""

import argparse
from functools import partial

from spacectl.cli import completion, registry
from spacectl.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", nargs="?", choices=completion.SHELLS)
    parser.add_argument("--line", help=argparse.SUPPRESS)  # what the scripts ask with


def run(arguments: argparse.Namespace) -> None:
    if arguments.line is not None:
        parsers = {name: partial(registry.parser_of, name) for name in registry.names()}
        for word in completion.candidates(arguments.line, parsers):
            print(word)
    elif arguments.shell:
        print(completion.script(arguments.shell))
    else:
        raise UserError(f"Name your shell: {', '.join(completion.SHELLS)}.")
