"""A hash of a task's file that leaves out the classical law in it."""

import ast
from collections.abc import Iterable, Sequence

from spacectl.readers.user_files import digest

_LAW_BASES = ("Baseline", "Law")
_LAW_METHOD = "baseline"


def plant_hash(source: str) -> str:
    """Ignores comments, the `baseline` method, law classes, and whatever only those use.

    A law that the plant itself refers to, as an inner loop, is part of the plant.
    """
    try:
        statements = [s for s in ast.parse(source).body if not _is_text(s)]
    except (SyntaxError, ValueError):  # reported when the file is imported
        return digest(source)
    imports = [s for s in statements if isinstance(s, ast.Import | ast.ImportFrom)]
    statements = [s for s in statements if s not in imports]
    laws = _law_classes(statements)
    methods = _take_law_methods([s for s in statements if s not in laws])
    for_laws = _reached([*laws, *methods], statements)
    # A law may name its task's class, which is still the plant.
    derived = [s for s in statements if isinstance(s, ast.ClassDef) and s.bases and s not in laws]
    plant = _reached([s for s in statements if s not in for_laws or s in derived], statements)
    used = _names(plant)
    imported = sorted(
        f"{getattr(statement, 'module', '')} {ast.unparse(alias)}"
        for statement in imports
        for alias in statement.names
        if alias.name == "*" or (alias.asname or alias.name).partition(".")[0] in used
    )
    return digest("\n".join([*imported, *(ast.unparse(s) for s in statements if s in plant)]))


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
    """Remove the `baseline` methods from their classes, unless the plant calls one."""
    calls = (n.func for s in statements for n in ast.walk(s) if isinstance(n, ast.Call))
    if any(isinstance(f, ast.Attribute) and ast.unparse(f) == f"self.{_LAW_METHOD}" for f in calls):
        return []
    taken: list[ast.stmt] = []
    for statement in (s for s in statements if isinstance(s, ast.ClassDef)):
        taken += [m for m in statement.body if getattr(m, "name", None) == _LAW_METHOD]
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
