"""Shell completion: the scripts, and the words that they ask spacectl for."""

import argparse
import contextlib
import glob
import os
import shlex
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from spacectl.config.catalog import catalog, top_level_keys
from spacectl.errors import UserError

# Each hands over the line up to the cursor, and gets whole words back.
_SCRIPTS = {
    "bash": r"""
_spacectl() {
    local line=${COMP_LINE:0:COMP_POINT} word
    local typed=${line##*[[:space:]]}
    # Bash replaces only what follows the last = or colon.
    local kept=${typed%"${typed##*[=:]}"}
    COMPREPLY=()
    while IFS= read -r word; do
        word=${word#"$kept"}
        COMPREPLY+=("${word// /\\ }")
        [[ $word == *[=./] ]] && compopt -o nospace 2>/dev/null
    done < <(spacectl completion "--line=$line" 2>/dev/null)
}
complete -o default -F _spacectl spacectl""",
    "zsh": r"""
_spacectl() {
    local -a found
    found=(${(f)"$(spacectl completion "--line=${words[1,CURRENT-1]} $PREFIX" 2>/dev/null)"})
    (( $#found )) || { _files; return }
    compadd -Q -S '' -- ${(M)found:#*[=./]}
    compadd -Q -- ${found:#*[=./]}
}
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
compdef _spacectl spacectl""",
    "fish": r"""
complete -c spacectl -f -a '(spacectl completion --line=(commandline -cp) 2>/dev/null)'""",
}
SHELLS = tuple(_SCRIPTS)


def script(shell: str) -> str:
    return _SCRIPTS[shell].lstrip()


def candidates(
    line: str, parsers: Mapping[str, Callable[[], argparse.ArgumentParser]]
) -> list[str]:
    """What the last word of a command line may become. `parsers` makes each command's."""
    try:
        # The mark keeps an empty last word.
        *before, typed = shlex.split(line + "\0")[1:] or ["\0"]
    except ValueError:  # inside quotes
        return []
    typed = typed.removesuffix("\0")
    found: Iterable[str] = ()
    if not before:
        found = [*parsers, "--help", "--version"] if typed.startswith("-") else parsers
    elif before[0] in parsers:
        found = _arguments(parsers[before[0]](), before[1:], typed)
    return sorted({word for word in found if word.startswith(typed)})


def _arguments(parser: argparse.ArgumentParser, before: list[str], typed: str) -> Iterator[str]:
    actions = [action for action in parser._actions if action.help != argparse.SUPPRESS]
    flags = {name: action for action in actions for name in action.option_strings}
    if typed.startswith("-"):
        yield from (name for name in flags if name.startswith("--"))
        return
    if before and before[-1] in flags and flags[before[-1]].nargs != 0:
        yield from map(str, flags[before[-1]].choices or _paths(typed))
        return
    for action in actions:  # the positional ones say by their names what they take
        if action.option_strings:
            continue
        name = f"{action.dest} {action.metavar} {action.help}".lower()
        takes_overrides = "override" in name
        if takes_overrides and "--config-dir" in flags:
            with contextlib.suppress(UserError):
                yield from _overrides(before, typed)
        if action.choices or not takes_overrides or "source" in name:
            yield from action.choices or _paths(typed)


def _overrides(before: list[str], typed: str) -> Iterator[str]:
    words = [part for w in before for part in (w.split("=", 1) if w.startswith("-") else [w])]
    folders = [os.path.expanduser(b) for a, b in pairwise(words) if a in ("--config-dir", "-cd")]
    groups = catalog(folders)
    sign = typed[: len(typed) - len(typed.lstrip("+~"))]
    key, equals, value = typed.removeprefix(sign).partition("=")
    if equals and key in groups:
        *chosen, last = value.split(",")
        yield from (typed.removesuffix(last) + name for name in groups[key] if name not in chosen)
    elif equals:
        yield from (f"{sign}{key}={path}" for path in _paths(value) if value or key == "output")
    else:
        yield from (f"{sign}{group}=" for group in groups)
        choices = [w.split(",")[0] for w in words if w.lstrip("+").partition("=")[0] in groups]
        yield from (sign + name for name in _keys(folders, choices, key, groups))


def _keys(
    folders: list[str], choices: list[str], typed: str, groups: Container[str]
) -> Iterator[str]:
    """One level at a time. Only those below the top need Hydra, which takes a second to load."""
    *parents, _ = typed.split(".")
    if not parents:
        yield from top_level_keys()
        # `task=` is completed at once from `ta`, and `task.` is offered once all of it is typed.
        yield from [f"{typed}."] * (typed in groups)
        return
    from spacectl.config.compose import Composer

    node: Any = Composer(folders).compose_groups(choices)
    for parent in parents:
        node = node.get(parent) if isinstance(node, dict) else None
    for name, value in node.items() if isinstance(node, dict) else ():
        if name not in ("name", "code_hash"):
            yield ".".join([*parents, str(name)]) + ("." if isinstance(value, dict) else "=")


def _paths(start: str) -> list[str]:
    return [path + "/" * os.path.isdir(path) for path in glob.glob(glob.escape(start) + "*")]
