"""A task's file as two parts, the plant and the classical law, and a hash of the plant."""

import ast
import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from spacectl.readers.user_files import digest

_LAW_BASES = ("Baseline", "Law")
_LAW_METHODS = ("baseline", "default_law")


class TaskFile(NamedTuple):
    """A statement that both parts use is in both."""

    plant: list[ast.stmt]
    law: list[ast.stmt]
    # One for each imported name. One that nothing uses may still act, so it goes with the plant.
    plant_imports: list[ast.Import | ast.ImportFrom]
    law_imports: list[ast.Import | ast.ImportFrom]


def split_task_file(source: str) -> TaskFile:
    """The law is the method that builds it, law classes, and whatever those use.

    A law that the plant itself refers to, as an inner loop, is part of the plant.
    """
    statements = [s for s in ast.parse(source).body if not _is_text(s)]
    imports = [s for s in statements if isinstance(s, ast.Import | ast.ImportFrom)]
    statements = [s for s in statements if s not in imports]
    laws = _law_classes(statements)
    methods = _take_law_methods([s for s in statements if s not in laws])
    for_laws = _reached([*laws, *methods], statements)
    # A law may name its task's class, which is still the plant.
    derived = [s for s in statements if isinstance(s, ast.ClassDef) and s.bases and s not in laws]
    plant = _reached([s for s in statements if s not in for_laws or s in derived], statements)
    split = TaskFile(
        [s for s in statements if s in plant],
        [*methods, *(s for s in statements if s in for_laws)],
        [],
        [],
    )
    only_the_laws = _names(for_laws) - _names(plant)
    for statement in imports:
        for alias in statement.names:
            single = copy.copy(statement)
            single.names = [alias]
            of_law = _bound(alias) in only_the_laws
            (split.law_imports if of_law else split.plant_imports).append(single)
    return split


def plant_hash(source: str) -> str:
    """It ignores comments and the law."""
    try:
        split = split_task_file(source)
    except (SyntaxError, ValueError):  # reported when the file is imported
        return digest(source)
    used = _names(split.plant) | {"*"}
    imported = sorted(
        f"{getattr(statement, 'module', '')} {ast.unparse(statement.names[0])}"
        for statement in split.plant_imports
        if _bound(statement.names[0]) in used
    )
    return digest("\n".join([*imported, *map(ast.unparse, split.plant)]))


def _bound(alias: ast.alias) -> str:
    return (alias.asname or alias.name).partition(".")[0]


def _is_text(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _law_classes(statements: Sequence[ast.stmt]) -> list[ast.ClassDef]:
    laws: list[ast.ClassDef] = []
    for statement in (s for s in statements if isinstance(s, ast.ClassDef)):
        bases = {ast.unparse(base).rpartition(".")[2] for base in statement.bases}
        if bases & {*_LAW_BASES, *(law.name for law in laws)}:
            laws.append(statement)
    return laws


def _take_law_methods(statements: Sequence[ast.stmt]) -> list[ast.stmt]:
    """Remove the methods that build the law from their classes, unless the plant calls one."""
    calls = (n.func for s in statements for n in ast.walk(s) if isinstance(n, ast.Call))
    own = [f"self.{name}" for name in _LAW_METHODS]
    if any(isinstance(f, ast.Attribute) and ast.unparse(f) in own for f in calls):
        return []
    taken: list[ast.stmt] = []
    for statement in (s for s in statements if isinstance(s, ast.ClassDef)):
        taken += [m for m in statement.body if getattr(m, "name", None) in _LAW_METHODS]
        statement.body = [member for member in statement.body if member not in taken]
    return taken


def _reached(roots: Sequence[ast.stmt], statements: Sequence[ast.stmt]) -> set[ast.stmt]:
    """`roots`, and the statements that define what they refer to, directly or not."""
    reached = set(roots)
    while True:
        used = _names(reached)
        more = {s for s in statements if s not in reached and _defined(s) & used}
        if not more:
            return reached
        reached |= more


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Assign):
        return _names(statement.targets)
    return _names([statement.target]) if isinstance(statement, ast.AnnAssign) else set()


def _names(nodes: Iterable[ast.AST]) -> set[str]:
    return {n.id for node in nodes for n in ast.walk(node) if isinstance(n, ast.Name)}
