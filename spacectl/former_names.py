"""Modules that have moved stay importable under the names that releases 0.1 and 0.2 gave them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


def _into(package: str, names: str, former: str = "") -> dict[str, str]:
    return {f"{former}{name}": f"{package}.{name}" for name in names.split()}


# Below `spacectl`. A package takes its modules along, and the longest match counts.
_MOVED = {
    **_into("support", "commit compiling cpu_time extras files resources state"),
    **_into("readers", "csv_input quaternion_names timestamps units user_files"),
    **_into("tasks.outside", "fmu gym hosting own", "tasks."),
    **_into("report", "case_figure figures legend page statistics", "analysis."),
    **_into("control.nn", "compiled layers passes products simd", "learning.nn."),
    **_into("export", "c_sources export onnx_model vectors weight_file", "flight."),
    "analysis": "assessment",
    "analysis.compare": "report.tables",
    "analysis.formats": "support.formats",
    "analysis.margins": "assessment.margins.margins",
    "analysis.scoring": "assessment.evaluate",
    "analysis.verdicts": "assessment.compare",
    "config.tuning": "config.recommended",
    "evaluation.margins": "assessment.margins",
    "evaluation.margins.trials": "assessment.margins.probes",
    "flight": "telemetry",
    "flight.whole_controller": "export.whole_controller",
    "ray_compat": "orchestration.ray_compat",
    "verification": "assessment.verify",
    "verification.figures": "report.verification.figures",
    "verification.job": "orchestration.job",
    "verification.report": "report.verification.document",
}
# Where the rest of a module that was split has gone.
_SPLIT_OFF = {
    "analysis.compare": "assessment.groups",
    "analysis.legend": "assessment.groups",
    "analysis.margins": "api",
    "analysis.scoring": "api",
    "ray_compat": "learning.rllib_compat",
    "verification.verify": "api",
}
_RENAMED = {
    "Finding": "Answer",
    "Limit": "Edge",
    "Side": "Direction",
    "Trial": "Probe",
    "Trials": "Probes",
    "Tuning": "Recommended",
    "Verdict": "Compliance",
    "sides": "directions",
}


def _homes(name: str) -> list[str]:
    former = name.removeprefix("spacectl.")
    starts = [start for start in _MOVED if f"{former}.".startswith(f"{start}.")]
    if former == name or not starts:
        return []
    start = max(starts, key=len)
    homes = [_SPLIT_OFF.get(former), _MOVED[start] + former.removeprefix(start)]
    return [f"spacectl.{home}" for home in homes if home]


class _FormerNames(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not ((homes := _homes(name)) and (present := find_spec(homes[-1]))):
            return None
        return ModuleSpec(name, self, is_package=present.submodule_search_locations is not None)

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home) for home in _homes(module.__name__)]

        def look_up(name: str) -> Any:
            for candidate in (name, _RENAMED.get(name, name)):
                for home in homes:
                    if not name.startswith("__") and hasattr(home, candidate):
                        return getattr(home, candidate)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = look_up

    def get_code(self, name: str) -> Any:
        """For `python -m`, by which a job that is still queued starts."""
        spec: Any = find_spec(_homes(name)[-1])
        return spec.loader.get_code(spec.name)


def install() -> None:
    # First, or the empty folders that an upgrade leaves behind would pass for these packages.
    sys.meta_path.insert(0, _FormerNames())
