"""Each of a user's folders has modules of its own, which are loaded again once a file changes.

Python knows one module of a name, so two folders' `plant.py` would be one and the same. Here a
folder is a private package, and its modules get an `import` that looks in that package.
"""

import builtins
import importlib
import sys
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from spacectl.readers.user_files import digest, signature

PREFIX = "spacectl_own_"
# Stands for a dot in a file's name, such as `law_v1.2.py`, which a module's name cannot have.
DOT = "\N{MIDDLE DOT}"
_LIBRARY_ROOTS = (sys.prefix, sys.base_prefix)
_folders: dict[str, "Folder"] = {}


class Folder:
    """A law's folder also imports from its task's, which is its `parent`."""

    # The one whose code ran last. Libraries that import by name, such as pickle, get its modules.
    latest: "Folder | None" = None

    def __init__(self, path: Path, parent: "Folder | None", package: str):
        self.path, self.parent, self.package = path, parent, package
        # The files that the loaded modules came from or may have read.
        self.versions: dict[Path, tuple[int, ...]] = {}
        # Files of modules from elsewhere that its code has imported, and that are no library's.
        self.strangers: set[Path] = set()
        self.builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=importlib.__getattribute__
        )
        self._homes: dict[str, Folder | None] = {}
        self._forget()

    def load(self, name: str, reads: Iterable[Path] = ()) -> ModuleType:
        """The module `name`, from the files as they are now. It may read those in `reads`."""
        for folder in filter(None, (self.parent, self)):
            if any(signature(file) != version for file, version in folder.versions.items()):
                folder._forget()
        self.versions |= {file: signature(file) for file in reads if file not in self.versions}
        if Folder.latest is not self:
            _forget_plain_names()
            Folder.latest = self
        return importlib.import_module(f"{self.package}.{name}")

    def home_of(self, name: str) -> "Folder | None":
        """The folder that has the module `name`. An installed library of that name comes first."""
        top = name.partition(".")[0]
        if self._homes.get(top) is None:
            if _is_library(top):
                return None
            sys.modules[self.package].__path__[1:] = [
                entry for entry in map(str, sys.path) if self.path in Path(entry).parents
            ]
            found = PathFinder.find_spec(top, list(sys.modules[self.package].__path__))
            self._homes[top] = self if found else self.parent and self.parent.home_of(top)
        return self._homes[top]

    def _forget(self) -> None:
        for name in [name for name in sys.modules if name.partition(".")[0] == self.package]:
            del sys.modules[name]
        _forget_plain_names()
        importlib.invalidate_caches()
        self.versions, self._homes, self.strangers = {}, {}, set()
        sys.modules[self.package] = module_from_spec(
            ModuleSpec(self.package, None, is_package=True)
        )
        sys.modules[self.package].__path__ = [str(self.path)]
        for child in [folder for folder in _folders.values() if folder.parent is self]:
            child._forget()

    def _import(
        self, name: str, scope: Any = None, _: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        if not level and (home := self.home_of(name)):
            module = builtins.__import__(
                f"{home.package}.{name}", fromlist=fromlist or ["__name__"]
            )
            return module if fromlist else sys.modules[f"{home.package}.{name.partition('.')[0]}"]
        module = builtins.__import__(name, scope, None, fromlist, level)
        if not level and not _is_library(name.partition(".")[0]):
            file = getattr(sys.modules.get(name), "__file__", None)
            self.strangers |= {Path(file)} if file else set()
        return self._importlib if module is importlib else module

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        home = None if name.startswith(".") else self.home_of(name)
        return importlib.import_module(f"{home.package}.{name}" if home else name, package)


def folder_of(path: Path, parent: Folder | None = None) -> Folder:
    if parent and parent.path == path:
        return parent
    # The same name in every process, since numba's cache remembers it.
    package = PREFIX + digest(f"{path} {parent and parent.path}")
    if not _folders:
        sys.meta_path.insert(0, _PrivateNames())
        sys.meta_path.append(_PlainNames())
    if package not in _folders:
        _folders[package] = Folder(path, parent, package)
    return _folders[package]


@cache
def _is_library(top: str) -> bool:
    if top in sys.stdlib_module_names or top == "spacectl" or top.startswith(PREFIX):
        return True
    entries = [e for e in map(str, sys.path) if e.startswith(_LIBRARY_ROOTS) and "lib" in e]
    entries += [e for e in map(str, sys.path) if e.endswith(("site-packages", "dist-packages"))]
    return PathFinder.find_spec(top, entries) is not None


def _forget_plain_names() -> None:
    for name in _PlainNames.given:
        sys.modules.pop(name, None)
    _PlainNames.given.clear()


class _SourceLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Never from a .pyc, which misses an edit of equal length within the same second."""
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        folder = _folders[module.__name__.partition(".")[0]]
        folder.versions[Path(self.path)] = signature(Path(self.path))
        vars(module)["__builtins__"] = folder.builtins
        super().exec_module(module)
        if "numba" in sys.modules:
            importlib.import_module("spacectl.physics.numba_compat").watch_callees(module)


class _PrivateNames(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not (name.startswith(PREFIX) and path):
            return None
        file = Path(next(iter(path)), name.rpartition(".")[2].replace(DOT, ".") + ".py")
        spec = (
            spec_from_file_location(name, file) if DOT in name else PathFinder.find_spec(name, path)
        )
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _SourceLoader(name, spec.loader.path)
        return spec


class _PlainNames(MetaPathFinder, Loader):
    """The last resort, for `plant` when other code than the folder's own asks for it."""

    given: list[str] = []  # noqa: RUF012

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        home = Folder.latest.home_of(name) if Folder.latest and path is None else None
        return ModuleSpec(name, self, loader_state=home.package) if home else None

    def exec_module(self, module: Any) -> None:
        name = module.__name__
        sys.modules[name] = importlib.import_module(f"{module.__spec__.loader_state}.{name}")
        self.given.append(name)
