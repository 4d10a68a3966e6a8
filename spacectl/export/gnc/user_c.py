"""A user's law or navigation in C, which is copied into the export as it is."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.export.translate.calls import call_c
from spacectl.export.translate.graph import Graph
from spacectl.export.translate.text import laid_out
from spacectl.export.translate.traced import Traced
from spacectl.export.translate.unit import Section, Unit
from spacectl.export.translate.values import Kind, Untranslatable
from spacectl.readers.c_files import include_folders, locate_source, with_headers
from spacectl.tasks.outside.c_code.compiler import macros
from spacectl.tasks.outside.c_code.functions import CFunctions

FOLDER = "own"


class UserC:
    def __init__(self, config: RunConfig, functions: CFunctions, unit: Unit):
        self.functions, self.prefix, self.unit = functions, functions.prefix, unit
        self.settings = getattr(config, "baseline" if self.prefix == "law" else "navigation")
        file = Path(self.settings.file)
        named = (locate_source(file, name) for name in self.settings.sources)
        self.given = list(dict.fromkeys([file, *named]))
        self.state_bytes = functions.library.state_bytes

    def declarations(self) -> list[str]:
        start = "void *state, const double *gains, const double *measured"
        output = "command" if self.prefix == "law" else "estimate"
        return [
            f"size_t {self.prefix}_state_size(void);",
            f"void {self.prefix}_reset({start});",
            f"void {self.prefix}_step({start}, const double *sent, double *{output});",
        ]

    def traced_step(self, graph: Graph, rows: Any, gains: Any, measured: Any, sent: Any) -> Traced:
        """In place of CFunctions.step."""
        functions: Any = self.functions
        given = {"gains": gains, "measured": measured, "sent": sent}
        inputs = {name: Traced.of(graph, x, Kind.REAL) for name, x in given.items()}
        inputs["result"] = Traced.of(graph, np.zeros((1, functions.outputs)))
        name = self._wrapper({name: x.size for name, x in inputs.items()})
        inputs["words"] = Traced.of(graph, functions.state[rows], Kind.WORD).copy()
        inputs["started"] = Traced.of(graph, functions.started[rows])
        text = f"{name}({', '.join(f'{{{each}}}' for each in inputs)})"
        result, words = call_c(graph, text, inputs, ["result", "words"])
        if words.size:
            functions.next_state[:] = words
        return result

    def _wrapper(self, sizes: dict[str, int]) -> str:
        """The user's functions take doubles, whatever gnc_real is."""

        def loop(count: int, line: str) -> list[str]:
            return [f"for (int32_t i = 0; i < {count}; i++) {{", line, "}"] if count else []

        prefix, inputs = self.prefix, [name for name in sizes if name != "result"]
        parameters = [f"const gnc_real {name}[]" for name in inputs]
        parameters += ["gnc_real result[]", "uint64_t words[]", "const bool started[]"]
        lines = [f"double own_{name}[{max(size, 1)}] = {{0}};" for name, size in sizes.items()]
        for name in inputs:
            lines += loop(sizes[name], f"own_{name}[i] = (double){name}[i];") or [f"(void){name};"]
        lines += [
            "if (!started[0]) {",
            *loop(self.state_bytes // 8, "words[i] = 0u;"),
            f"{prefix}_reset(words, own_gains, own_measured);",
            "}",
            f"{prefix}_step(words, own_gains, own_measured, own_sent, own_result);",
            *loop(sizes["result"], "result[i] = (gnc_real)own_result[i];"),
        ]
        about = f"/* Calls the {prefix} in {FOLDER}/, and resets it first if need be. */"
        return self.unit.define(
            Section.FUNCTIONS,
            f"call_{prefix}",
            lambda name: laid_out(
                [about, f"static void {name}({', '.join(parameters)})", "{", *lines, "}"]
            ),
        )


def user_files(parts: list[UserC]) -> tuple[dict[str, bytes], list[str]]:
    """The copies and a file that compiles each source, and the folders to include from."""
    every = [path for part in parts for path in with_headers(part.given)]
    if not every:
        return {}, []
    root = Path(os.path.commonpath([path.parent for path in every]))
    names = {path: Path(FOLDER, path.relative_to(root)).as_posix() for path in every}
    if odd := [name for name in names.values() if re.search(r'["\\\n]|/\*|\*/', name)]:
        raise Untranslatable(f"C cannot include a file named {odd[0]!r}. Rename it")
    files, done = {name: path.read_bytes() for path, name in names.items()}, set()
    for part in parts:
        defined = [
            f"#define {name} {text}" for name, text in macros(part.settings.constants).items()
        ]
        sources = [path for path in part.given if path.suffix == ".c" and path not in done]
        done.update(sources)
        for number, path in enumerate(sources, 1):
            lines = [
                "/* Compiles your file with its constants. */",
                *defined,
                f'#include "{names[path]}"',
            ]
            files[f"gnc_{part.prefix}{f'_{number}' * (number > 1)}.c"] = "\n".join(
                [*lines, ""]
            ).encode()
    folders = include_folders(path for part in parts for path in part.given)
    return files, [Path(FOLDER, folder.relative_to(root)).as_posix() for folder in folders]
