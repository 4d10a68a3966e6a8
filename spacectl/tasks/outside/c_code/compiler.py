"""Compile a user's C on this node, once for each version of its files."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from spacectl.errors import UserError
from spacectl.readers.c_files import SOURCE_SUFFIXES, include_folders, locate_source, with_headers

_DRIVER = Path(__file__).with_name("driver.c")
_HEADER = "spacectl_functions.h"
# No fused multiply-add, so that every node rounds alike.
_FLAGS = (
    *("-O3", "-fPIC", "-ffp-contract=off", "-fvisibility=hidden"),
    "-Werror=implicit-function-declaration",
)
_LINKING = ("-shared", "-pthread", "-lm", *(["-Wl,-z,defs"] if sys.platform == "linux" else []))
_MOST_LINES = 20
_PROTOTYPES = """#include <stddef.h>
size_t {0}_state_size(void);
void {0}_reset(void *, const double *, const double *);
void {0}_step(void *, const double *, const double *, const double *, double *);
#define USER_STATE_SIZE {0}_state_size
#define USER_RESET {0}_reset
#define USER_STEP {0}_step
"""


def compiled(
    prefix: str,
    file: Path,
    sources: Sequence[str],
    constants: Mapping[str, Any],
    flags: Sequence[str] = (),
) -> Path:
    """The shared library of a law or a navigation, whose functions start with `prefix`."""
    given = list(dict.fromkeys([file, *(locate_source(file, name) for name in sources)]))
    for path in given:
        if path.suffix not in SOURCE_SUFFIXES:
            raise UserError(
                f"{path} is no C source or header. Each of `sources` must end in one of "
                f"{' '.join(SOURCE_SUFFIXES)}, so rename a file that is included."
            )
        if not path.is_file():
            raise UserError(
                f"{path} is no C source or header that exists here. Give each of `sources` from "
                "the config folder, and one outside that folder by its full path."
            )
    files, prototypes = with_headers(given), _PROTOTYPES.format(prefix)
    defined = [f"-D{name}={text}" for name, text in macros(constants).items()]
    defined += flags
    compiler, version = _compiler(_chosen())
    recipe = [version, platform.platform(), *compiler, *_FLAGS, *_LINKING, prototypes, *defined]
    key = hashlib.sha256(repr([recipe, len(given)]).encode())
    for path in (_DRIVER, *files):
        key.update(os.fsencode(path.name) + hashlib.sha256(path.read_bytes()).digest())
    library = _cache_folder() / f"{key.hexdigest()[:24]}.so"
    if not library.exists():
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            work = Path(folder)
            (work / _HEADER).write_text(prototypes)
            options = [*defined, *(f"-I{each}" for each in include_folders(given))]
            objects = [work / "driver.o"]
            _run(file, *compiler, *_FLAGS, f"-I{work}", "-c", _DRIVER, "-o", objects[0])
            for source in (path for path in given if path.suffix == ".c"):
                objects.append(work / f"{len(objects)}.o")
                _run(
                    file, *compiler, *_FLAGS, *options, "-include", work / _HEADER,
                    "-MMD", "-c", source, "-o", objects[-1],
                )  # fmt: skip
                _check_covered(objects[-1].with_suffix(".d"), [work / _HEADER, *files])
            _run(file, *compiler, *objects, *_LINKING, "-o", work / library.name)
            (work / library.name).replace(library)  # whole or not at all, whoever else compiles
    return library


def macros(constants: Mapping[str, Any]) -> dict[str, str]:
    """A section's `constants`, as the macros that its C is compiled with."""
    return {_macro_name(name): _literal(name, value) for name, value in constants.items()}


def has_compiler() -> bool:
    return bool(shutil.which(shlex.split(_chosen())[0]))


def host_compiler() -> list[str]:
    return _compiler(_chosen())[0]


def native_flags() -> list[str]:
    """For this node's vector instructions, which round as the plain ones do."""
    return _native_flags(_chosen())


@cache
def _native_flags(command: str) -> list[str]:
    flags = ["-march=native", "-fno-trapping-math", "-fno-math-errno"]
    flags += ["-mprefer-vector-width=512"] * (platform.machine() == "x86_64")
    asked = [*_compiler(command)[0], *flags, "-dM", "-E", "-x", "c", os.devnull]
    done = subprocess.run(asked, capture_output=True)
    # Nodes may share a cache, so the flags tell their processors apart.
    features = hashlib.sha256(b"".join(sorted(done.stdout.splitlines()))).hexdigest()[:16]
    return [] if done.returncode else [*flags, f"-DSPACECTL_PROCESSOR=0x{features}"]


def _chosen() -> str:
    return os.environ.get("CC", "").strip() or "cc"


@cache
def _compiler(command: str) -> tuple[list[str], str]:
    words = shlex.split(command)
    if not shutil.which(words[0]):
        raise UserError(
            f"Code in C needs a compiler on every node, and {platform.node()} has no "
            f"'{words[0]}'. Install gcc or clang, or name yours in the variable CC."
        )
    return words, subprocess.run([*words, "--version"], capture_output=True, text=True).stdout


@cache
def _fallback_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="spacectl-c-")


def _cache_folder() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "spacectl", "c")
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError:
        return Path(_fallback_folder().name)
    return folder if os.access(folder, os.W_OK) else Path(_fallback_folder().name)


def _macro_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise UserError(f"The constant '{name}' becomes a macro, so it needs a name that C allows.")
    return name


def _literal(name: str, value: Any) -> str:
    if isinstance(value, list):
        return "{" + ",".join(_literal(name, item) for item in value) + "}"
    if not isinstance(value, int | float):
        raise UserError(f"The constant {name} is for C, so it must be a number or a list of them.")
    return f"({value + 0!r})"  # the sum makes 1 of True


def _run(file: Path, *command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        lines = done.stderr.strip().splitlines()
        first = next((i for i, line in enumerate(lines) if re.search(r"\berror:", line)), 0)
        hint = ""
        if "-shared" in command:
            first, hint = 0, "\nDefine what is missing, or list its file under `sources`."
        shown = "\n".join(lines[first : first + _MOST_LINES])
        raise UserError(f"{file} does not compile:\n{shown}{hint}")


def _check_covered(dependencies: Path, known: Sequence[Path]) -> None:
    """Neither the cache nor the fingerprint would notice an edit to a header that was not found."""
    rule = dependencies.read_text(errors="surrogateescape").replace("\\\n", " ").partition(": ")[2]
    covered = {path.resolve() for path in known}
    for word in re.findall(r"(?:\\.|\S)+", rule):
        path = Path(re.sub(r"\\([ #])", r"\1", word).replace("$$", "$"))
        if path.resolve() not in covered:
            raise UserError(
                f"{path} is included in a way that hides it from the fingerprint. List it under "
                "`sources`."
            )
