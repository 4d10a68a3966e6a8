"""Write the command, config and Python references from the code: `make references`."""

import argparse
import dataclasses
import inspect
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import dropwhile
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, get_type_hints

from omegaconf import OmegaConf

import spacectl
import spacectl.tasks
from spacectl.cli import registry
from spacectl.config.catalog import catalog, description
from spacectl.config.registry import schemas
from spacectl.config.schema import Choice
from spacectl.support.resources import packaged

HERE = Path(__file__).parent
NOTICE = "<!-- `make references` writes this page from {}. Edit those instead. -->"

# An option that so many commands take is described once.
SHARED_FROM = 4

# In these groups a key means something else for each vehicle, so each has a table of its own.
BY_VEHICLE = ("task", "dynamics", "baseline")

# Of each public class, the methods that users call or write. None: all that have a docstring.
PUBLIC = {
    **{f"spacectl.{name}": None for name in spacectl.__all__},
    **{f"spacectl.tasks.{name}": None for name in spacectl.tasks.__all__},
    "spacectl.tasks.FmuTask": ("start", "score", "value", "observe"),
    "spacectl.physics.random.uniform_rows": None,
    "spacectl.physics.random.normal_rows": None,
    "spacectl.scheduling.DiscountedUCB": ("select", "update"),
}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Columns that are empty in every row are left out."""
    rows = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in rows]
    kept = [i for i in range(len(header)) if any(row[i] for row in rows)]
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "\n".join("| " + " | ".join(line[i] for i in kept) + " |" for line in lines)


def prose(text: str) -> str:
    """Text from the code, with what Markdown would take for markup escaped outside backticks."""
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = [re.sub(r"([*<$\[])", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces)


def code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def command_page() -> Iterator[str]:
    parsers = {name: registry.parser_of(name) for name in registry.names()}
    options = {name: list(option_rows(parser)) for name, parser in parsers.items()}
    takers = defaultdict(list)
    for name, rows in options.items():
        for row in rows:
            takers[row].append(name)
    shared = {row: names for row, names in takers.items() if len(names) >= SHARED_FROM}

    yield "# Commands"
    yield NOTICE.format("the modules in spacectl/cli/commands")
    yield (
        "`spacectl COMMAND --help` adds examples. Data goes to standard output and progress to "
        "standard error. The exit code is 0 for success, 1 for a failed run or check, and 2 for a "
        "mistake in the input."
    )
    summaries = {name: str(parser.description).splitlines()[0] for name, parser in parsers.items()}
    yield table(("Command", "Does"), [(f"[`{n}`](#{n})", prose(s)) for n, s in summaries.items()])
    yield "## Shared arguments"
    yield table(("Argument", "Meaning", "Commands"), [(*r, code(n)) for r, n in shared.items()])
    for name, parser in parsers.items():
        yield f"## {name}"
        positional = [spelling(action) for action in parser._actions if not action.option_strings]
        yield code([" ".join(["spacectl", name, *positional])])
        paragraphs = str(parser.description).split("\n\n")
        examples = re.compile(r"\s*(spacectl|eval) ")
        yield prose(" ".join(text for text in paragraphs if not examples.match(text)))
        yield table(("Argument", "Meaning"), [row for row in options[name] if row not in shared])


def option_rows(parser: argparse.ArgumentParser) -> Iterator[tuple[str, str]]:
    for action in parser._actions:
        described = action.help or action.option_strings
        if described and action.dest != "help" and action.help != argparse.SUPPRESS:
            meaning = (action.help or "") % vars(action)
            if action.default and "default" not in meaning and str(action.default) not in meaning:
                meaning += f"{'; ' * bool(meaning)}default: {action.default}"
            yield code([spelling(action)]), prose(meaning)


def spelling(action: argparse.Action) -> str:
    value = action.metavar or "|".join(action.choices or [action.dest.upper()])
    value = value if isinstance(value, str) else " ".join(value)
    value = {0: "", "?": f"[{value}]", "*": f"[{value}...]", "+": f"{value}..."}.get(
        action.nargs, value
    )
    return f"{', '.join(action.option_strings)} {value}".strip()


@dataclasses.dataclass
class Key:
    default: Any
    note: str


def config_page() -> Iterator[str]:
    root = packaged("conf") / "config.yaml"
    entries = [entry for entry in load(root)["defaults"] if isinstance(entry, dict)]
    defaults = {group: name for entry in entries for group, name in entry.items()}
    groups = catalog()

    yield "# Config keys"
    yield NOTICE.format("the files in conf/ and their schemas")
    yield (
        "Choose from a group with `GROUP=CHOICE`, and change a value with `GROUP.KEY=VALUE`; see "
        "[Configuration](../guides/configuration.md). A task, its tuned settings or a preset may "
        "replace the defaults below. `spacectl train --cfg job` shows the values that apply, and a "
        "key's name ends in its unit."
    )
    yield "## Top level"
    values, notes = read_choice(root)
    top = {k: Key(v, notes.get(k, "")) for k, v in leaves(values) if not k.startswith("hydra.")}
    yield key_table("", {"": top})
    for group in sorted(groups, key=lambda group: (group in BY_VEHICLE, group)):
        yield f"## {group}"
        marks = {defaults.get(group): " (default)"}
        rows = [
            (code([name]) + marks.get(name, ""), prose(summary(file)))
            for name, file in groups[group].items()
        ]
        yield table(("Choice", "What it is"), rows)
        families: dict[Any, dict[str, dict[str, Key]]] = defaultdict(dict)
        for name, file in sorted(groups[group].items(), key=lambda item: item[0] not in marks):
            values, notes = read_choice(file)
            if "@package _global_" in file.read_text("utf-8"):
                values = values.get(group, {})
                notes = {key.removeprefix(f"{group}."): note for key, note in notes.items()}
            if schema := schemas().get(group, {}).get(values.get("name", name)):
                family = schema if group in BY_VEHICLE else None
                families[family][name] = dict(schema_keys(schema, values, notes))
        for choices in families.values():
            if keys := key_table(f"{group}.", choices):
                if group in BY_VEHICLE:
                    yield f"### {group}={', '.join(choices)}"
                yield keys


def summary(file: Path) -> str:
    """A choice's first comment, to the end of the sentence that its first line ends in."""
    text, first = file.read_text("utf-8"), description(file)
    comment = re.match(r".*(\n#.*)*", text[text.index(first) :])[0].replace("\n#", "")
    end = re.compile(r"[.:?](\s|$)|$").search(comment, len(first) - 1)
    return comment[: end.start()] + ("?" if "?" in end[0] else ".")


def load(file: Path) -> Any:
    return OmegaConf.to_container(OmegaConf.load(file))


def read_choice(file: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """Its values and its comments by dotted key, over those of the files that it builds on."""
    own, values, notes = load(file), {}, {}
    for entry in own.pop("defaults", []):
        if isinstance(entry, str) and entry != "_self_":
            base, base_notes = read_choice(file.parent / f"{entry.partition('@')[0]}.yaml")
            values, notes = values | base, notes | base_notes
    combined: Any = OmegaConf.to_container(OmegaConf.merge(values, own))
    return combined, notes | comments(file.read_text("utf-8"))


def comments(text: str) -> dict[str, str]:
    """The comment after each key, or else the one above it. YAML's parsers drop both."""
    found, path, above = {}, [], []
    # The opening comment is about the whole file.
    for line in dropwhile(lambda line: line.startswith("#"), text.splitlines()):
        if line.lstrip().startswith("#"):
            above.append(line.strip("# "))
            continue
        if match := re.match(r"( *)(\w+):.*?(?: # (.*))?$", line):
            path[len(match[1]) // 2 :] = [match[2]]
            if note := match[3] or " ".join(above):
                found[".".join(path)] = note
        above = []
    return found


def leaves(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict) and value:
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def schema_keys(
    schema: type, values: dict[str, Any], notes: dict[str, str], prefix: str = ""
) -> Iterator[tuple[str, Key]]:
    """The schema also knows the keys that have a default of their own and stand in no file."""
    hints = get_type_hints(schema)
    for field in dataclasses.fields(schema):
        key, hint = prefix + field.name, hints[field.name]
        if field.name == "name" and issubclass(schema, Choice):
            continue
        if dataclasses.is_dataclass(hint):
            yield from schema_keys(hint, values.get(field.name, {}), notes, f"{key}.")
        elif key == "gains" and values.get(key):
            yield from ((k, Key(v, notes.get(k, ""))) for k, v in leaves({key: values[key]}))
        else:
            factory = field.default_factory
            default = field.default if factory is dataclasses.MISSING else factory()
            note = notes.get(key) or field_comment(schema, field.name)
            yield key, Key(values.get(field.name, default), note)


def field_comment(schema: type, name: str) -> str:
    owner = next(c for c in schema.__mro__ if name in inspect.get_annotations(c))
    source = (
        Path(inspect.getfile(owner)).read_text("utf-8").partition(f"class {owner.__name__}(")[2]
    )
    match = re.search(rf"((?:^    #.*\n)*)^    {name}:.*?(?:  # (.*))?$", source, re.MULTILINE)
    return (match[2] or match[1].replace("#", "")).strip() if match else ""


def key_table(prefix: str, choices: dict[str, dict[str, Key]]) -> str:
    rows = []
    for name in dict.fromkeys(name for keys in choices.values() for name in keys):
        having = {choice: keys[name] for choice, keys in choices.items() if name in keys}
        defaults = {choice: shown(key.default) for choice, key in having.items()}
        notes = {choice: prose(key.note) for choice, key in having.items() if key.note}
        rows.append((code([prefix + name]), merged(defaults, choices), merged(notes, notes)))
    return table(("Key", "Default", "Notes"), rows)


def merged(texts: dict[str, str], choices: Collection[str]) -> str:
    """Each distinct text once, with the choices that it holds for unless that is all of them."""
    holders = defaultdict(list)
    for choice, text in texts.items():
        holders[text].append(choice)
    return "; ".join(
        text if len(names) == len(choices) else f"{text} ({', '.join(names)})"
        for text, names in holders.items()
    )


def shown(value: Any) -> str:
    if value is dataclasses.MISSING:
        return "required"
    if isinstance(value, dict) and value:
        return f"for {code(value)}" if len(value) < 4 else f"{len(value)} entries"
    return code([json.dumps(value).replace('"', "")])


def python_page() -> Iterator[str]:
    yield "# Python interface"
    yield NOTICE.format("the docstrings")
    yield (
        "These names, the commands, the config keys and the result columns are the public "
        "interface. The rest of the package may change between releases. "
        "[The guide](../guides/python.md) has examples."
    )
    # Functions first.
    for path in sorted(PUBLIC, key=lambda path: inspect.isclass(resolve_name(path))):
        member = resolve_name(path)
        yield f"## {path.removeprefix('spacectl.')}"
        if not (inspect.isclass(member) and issubclass(member, Exception)):
            yield code([path + signature(member)])
        text, sections = parse_docstring(member)
        yield from text
        yield table(("Argument", "Meaning"), [(code([k]), v) for k, v in arguments(sections)])
        yield from (f"**{title}:** {prose(body)}" for title, body in sections if title != "Args")
        if inspect.isclass(member):
            yield table(("Method", "Does"), method_rows(member, PUBLIC[path]))


def method_rows(cls: type, names: Sequence[str] | None) -> Iterator[tuple[str, str]]:
    functions = [n for n in vars(cls) if n[0] != "_" and inspect.isroutine(getattr(cls, n))]
    for name in names or [name for name in functions if getattr(cls, name).__doc__]:
        method = getattr(cls, name)
        text, sections = parse_docstring(method)
        text += [f"`{argument}`: {meaning}" for argument, meaning in arguments(sections)]
        text += [f"{title}: {prose(body)}" for title, body in sections if title != "Args"]
        yield code([name + signature(method)]), " ".join(text)


def signature(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def parse_docstring(member: Any) -> tuple[list[str], list[tuple[str, str]]]:
    """Its paragraphs, and its sections by title."""
    text, *rest = re.split(r"\n\n(Args|Returns|Raises):\n", inspect.getdoc(member) or "")
    paragraphs = [prose(paragraph) for paragraph in text.split("\n\n")]
    return paragraphs, list(zip(rest[::2], rest[1::2], strict=True))


def arguments(sections: list[tuple[str, str]]) -> list[tuple[str, str]]:
    pieces = re.split(r"^    (\w+): ", dict(sections).get("Args", ""), flags=re.MULTILINE)
    return list(zip(pieces[1::2], map(prose, pieces[2::2]), strict=True))


def pages() -> dict[Path, str]:
    parts = {"commands": command_page(), "config": config_page(), "python": python_page()}
    return {HERE / f"{n}.md": "\n\n".join(filter(None, p)) + "\n" for n, p in parts.items()}


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, "utf-8")
