"""Make the flight code of one controller, and put it through every check that can be made here."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spacectl.config.resolve import to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import UserError, suggest
from spacectl.export.gnc.fmu import fmu
from spacectl.export.gnc.replay import EPISODES, replay
from spacectl.export.gnc.single import check_in_closed_loop
from spacectl.export.gnc.sources import flight_code
from spacectl.export.gnc.target import check_tools, run_on_target
from spacectl.export.origin import Origin
from spacectl.export.translate.values import Untranslatable
from spacectl.tasks.outside.c_code.compiler import has_compiler

PRECISIONS = ("double", "single")
UNCHECKED = (
    "There is no C compiler here, so gnc.c is unchecked: it has not been compared with Python. "
    "Install gcc or clang, or name yours in the variable CC, and export again."
)


@dataclass(frozen=True)
class Options:
    precision: str = "double"
    target: str | None = None
    fmu: bool = False

    def check(self) -> None:
        if self.precision not in PRECISIONS:
            raise UserError(
                f"{self.precision} is no precision. {suggest(self.precision, PRECISIONS)}"
            )
        if self.target:
            check_tools(self.target)
        if self != Options() and not has_compiler():
            raise UserError(
                "--precision single, --target and --fmu each need a C compiler for this computer. "
                "Install gcc or clang, or name yours in the variable CC."
            )


@dataclass(frozen=True)
class Whole:
    """Its part of export.json, and its files."""

    manifest: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)

    @classmethod
    def missing(cls, why: str) -> "Whole":
        return cls({"whole": False, "largest_difference": None, "why_not_whole": why})


def whole(config: RunConfig, policy: Policy | None, origin: Origin, options: Options) -> Whole:
    """No C is given out that has failed a check."""
    try:
        code = flight_code(config, policy)
        replayed = replay(config, policy, code) if has_compiler() else None
    except Untranslatable as error:
        return Whole.missing(f"{error}.")
    checks: dict[str, Any] = {}
    if replayed:
        checks["replay"] = {"episodes": EPISODES, "steps": replayed.steps}
        if options.precision == "single":
            code = flight_code(config, policy, single=True)
            checks["closed_loop"] = check_in_closed_loop(config, policy, code)
            replayed = replay(config, policy, code)
        if options.target:
            episodes = [np.array(steps) for steps in replayed.recorded]
            checks["on_target"] = run_on_target(options.target, code, episodes)
    digests = {
        name: hashlib.sha256(origin.stamped(name, data)).hexdigest()
        for name, data in code.files.items()
    }
    manifest = {
        "whole": True,
        "largest_difference": replayed.largest_difference if replayed else None,
        "gnc": code.to_plain()
        | {"kind": config.kind.value, "checked": bool(replayed), **checks, "sha256": digests},
        # Exports are shared, so the folder of the runs stays out of them.
        "config": to_plain(config) | {"output": "runs"},
    }
    return Whole(manifest, code.files | ({"gnc.fmu": fmu(code, origin)} if options.fmu else {}))
