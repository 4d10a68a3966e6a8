"""The files that a user's code reads, found by reading that code and without running it.

Too many is the lesser harm: an extra file can only make a result stale. The loader warns of a file
that is read although it was not found here.
"""

import ast
import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from spacectl.config.plant_hash import split_task_file
from spacectl.readers.c_files import SOURCE_SUFFIXES, locate_source, with_headers
from spacectl.readers.user_files import companions, read_text, signature

_LIBRARY_SUFFIXES = (".so", ".dylib", ".dll")
_WRITERS = re.compile(r"write|save|dump|^to_|FileHandler|basicConfig")
_LONGEST_NAME = 200
# Each answer of `neighbours`, with the versions of what it rests on. Tasks are built often.
_found: dict[object, tuple[list[Path], dict[Path, tuple[int, ...]]]] = {}


class _Mentions(NamedTuple):
    """What some code says that may lead to a file."""

    # Each imported name's dotted parts, after the number of its leading dots.
    imports: tuple[tuple[int, tuple[str, ...]], ...]
    # An f-string has * in place of each value.
    texts: frozenset[str]
    # The names of its functions and attributes.
    calls: frozenset[str]


def neighbours(
    file: Path, words: Collection[str] = (), also: Sequence[Path] = (), plant_only: bool = False
) -> list[Path]:
    """The files that are read along with `file`.

    Args:
        file: Python or C code, a package's folder, or a data file.
        words: Texts from the config, which the code may take for names of files.
        also: Further folders that it can import from.
        plant_only: Leave out what only the law in a task's file uses.
    """
    if file.suffix in (".c", ".h"):
        sources = [locate_source(file, word) for word in words if word.endswith(SOURCE_SUFFIXES)]
        return [path for path in with_headers([file, *sources]) if path != file]
    if file.suffix != ".py" and not file.is_dir():
        return companions(file) if file.is_file() else []
    key = file, tuple(words), tuple(also), plant_only
    found, versions = _found.get(key, ([], {}))
    if not versions or any(signature(path) != version for path, version in versions.items()):
        found, looked_at = _search(file, words, also, plant_only)
        _found[key] = found, {path: signature(path) for path in looked_at}
    return list(found)


def _search(
    file: Path, words: Collection[str], also: Sequence[Path], plant_only: bool
) -> tuple[list[Path], set[Path]]:
    """Also the code and the folders that the answer rests on."""
    found = sorted(file.rglob("*.py")) if file.is_dir() else [file]
    folders, looked_at = [file.parent, *also], {file}
    for module in found:  # it grows
        looked_at.add(module.parent)
        if module.suffix != ".py":
            continue
        mentions = _mentions(module, signature(module), plant_only and module == file)
        texts = mentions.texts | (set(words) if mentions.calls & {"__file__", "open"} else set())
        near = _folders(module.parent, folders, texts)
        if "sys.path" in mentions.calls:
            folders = near  # it may have put one of these there
        looked_at |= {module, *near}
        used = [*_modules(module, mentions, texts, folders), *_data(module, mentions, texts, near)]
        found += [path for path in dict.fromkeys(used) if path.is_file() and path not in found]
    return [path for path in found if path != file], looked_at


def _folders(own: Path, known: list[Path], texts: Collection[str]) -> list[Path]:
    folders = list(dict.fromkeys([*known, own]))
    names = sorted(filter(_is_relative_name, texts))
    for folder in folders:  # it grows, for data / "aero" / "table.csv"
        inner = (folder / name for name in names if os.path.isdir(folder / name))
        folders += [path for path in inner if path not in folders and not path.is_symlink()]
    return folders


def _modules(
    module: Path, mentions: _Mentions, texts: Collection[str], folders: list[Path]
) -> Iterator[Path]:
    imports = list(mentions.imports)
    if mentions.calls & {"import_module", "__import__", "register"}:
        names = (text.partition(":")[0].split(".") for text in sorted(texts))
        imports += [(0, tuple(parts)) for parts in names if all(map(str.isidentifier, parts))]
    for level, parts in imports:
        for path in module.parents[level - 1 : level] if level else folders:
            for part in parts:
                yield from (path / f"{part}.py", path / part / "__init__.py")
                yield from (path / name for name in _names_in(path, f"{part}.*so"))
                if not (path := path / part).is_dir():
                    break


def _data(
    module: Path, mentions: _Mentions, texts: Collection[str], folders: list[Path]
) -> Iterator[Path]:
    names = sorted(filter(_is_relative_name, texts))
    suffixes = [text for text in sorted(texts) if re.fullmatch(r"\.\w{1,7}", text)]
    if "load_library" in mentions.calls:
        suffixes += _LIBRARY_SUFFIXES
    names += [stem + suffix for suffix in suffixes for stem in (module.stem, *names)]
    for folder in folders:
        for name in names:
            if "*" not in name:
                yield from [folder / name] * os.path.isfile(folder / name)
            elif re.search(r"\.\w+$", name):
                yield from (folder / match for match in _names_in(folder, name))
    # A path in full, or one that leads out of the folder. The system's files are no one's data.
    for text in sorted(mentions.texts):
        path = os.path.normpath(module.parent / text) if text.startswith(("/", "../")) else ""
        if os.path.isfile(path) and not re.match(r"/(proc|sys|dev|etc)/|.*/\.", path):
            yield Path(path)


def _names_in(folder: Path, pattern: str) -> list[str]:
    return sorted(glob.glob(pattern, root_dir=folder))


def _is_relative_name(text: str) -> bool:
    """Hidden files are left out: that is where credentials are kept."""
    return text[:1] not in "./" and "/." not in text


@lru_cache(maxsize=512)
def _mentions(module: Path, version: tuple[int, ...], plant_only: bool) -> _Mentions:
    try:
        source = read_text(module)
        roots: Sequence[ast.AST] = [ast.parse(source)]
        if plant_only:
            split = split_task_file(source)
            roots = [*split.plant_imports, *split.plant]
    except (SyntaxError, ValueError):  # loading it gives the better message
        roots = []
    imports, texts, calls = [], set(), set()
    for node in _nodes(roots):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = getattr(node, "module", None) or ""
            for alias in node.names:
                parts = tuple(filter(None, f"{package}.{alias.name}".split(".")))
                imports.append((getattr(node, "level", 0), parts))
        elif isinstance(node, ast.Constant) and type(node.value) is str:
            texts |= {node.value, re.sub(r"\{\w*\}|%[sd]", "*", node.value)}
        elif isinstance(node, ast.JoinedStr):
            pieces = (str(p.value) if isinstance(p, ast.Constant) else "*" for p in node.values)
            texts.add("".join(pieces).removeprefix("*/"))
        elif isinstance(node, ast.Name | ast.Attribute):
            name = node.id if isinstance(node, ast.Name) else node.attr
            calls.add(ast.unparse(node) if name == "path" else name)
    names = (text for text in texts if len(text) < _LONGEST_NAME and text.isprintable())
    return _Mentions(tuple(imports), frozenset(names), frozenset(calls))


def _nodes(roots: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """As `ast.walk`, without the calls that write a file, since that file is no input."""
    for node in roots:
        if not (isinstance(node, ast.Call) and _writes(node)):
            yield node
            yield from _nodes(ast.iter_child_nodes(node))


def _writes(call: ast.Call) -> bool:
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
    if name != "open":
        return bool(_WRITERS.search(name) and (call.args or call.keywords))
    given = [*call.args, *(keyword.value for keyword in call.keywords)]
    modes = (node.value for node in given if isinstance(node, ast.Constant))
    return any(re.fullmatch("[wax][bt+]*", str(mode)) for mode in modes)
