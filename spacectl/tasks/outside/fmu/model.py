"""What an FMU's file says of itself. None of its code runs here."""

import math
import re
import tempfile
import zipfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from spacectl.errors import UserError, suggest, warn
from spacectl.support.extras import require_extra
from spacectl.tasks.outside.hosting.fork_server import fork_server

MAX_UNPACKED_MB = 2000
MAX_NUMBERS = 1_000_000
# Tools say "no limit" with a number beyond this.
HUGE = 1e30
_NOT_NUMBERS = ("String", "Binary", "Clock")
_SYSTEMS = {"win": "Windows", "darwin": "macOS", "linux": "Linux"}


@dataclass(frozen=True)
class Variable:
    """One number of the model. An array's are `name[1]`, `name[2]` and so on, row by row."""

    name: str
    causality: str
    # As in the name of the FMI function that gets it, such as Real, Float64 or Boolean.
    kind: str
    reference: int
    index: int
    # The start values of the whole array, which FMI can only get and set at once.
    starts: tuple[float, ...]
    settable: bool
    unit: str
    low: float | None
    high: float | None
    nominal: float | None
    # The values of an enumeration.
    items: tuple[int, ...]
    # Whether initialisation may replace its start value.
    is_guess: bool

    @property
    def key(self) -> tuple[str, int, int]:
        """The same for all names of one variable, which FMI calls aliases."""
        return self.kind, self.reference, self.index

    @property
    def allowed(self) -> tuple[float, float]:
        """The least and the greatest value, by its declaration and by its type."""
        low, high = -math.inf, math.inf
        if integer := re.fullmatch(r"(U?)Int(?:eger|(\d+))", self.kind):
            count = 2 ** int(integer[2] or 32)
            low = 0 if integer[1] else -count // 2
            high = math.floor(math.nextafter(low + count, 0))  # a float that is still inside
        return (
            low if self.low is None else max(low, self.low),
            high if self.high is None else min(high, self.high),
        )

    @property
    def start(self) -> float:
        return self.starts[self.index]

    @property
    def is_whole(self) -> bool:
        return not self.kind.startswith(("Real", "Float"))


@dataclass(frozen=True)
class Model:
    file: Path
    major_version: int
    identifier: str
    guid: str
    once_per_process: bool
    start_time_s: float
    stop_time_s: float | None
    # The communication step that it suggests, and the fixed step of its solver if it names one.
    step_s: float | None
    internal_step_s: float | None
    variables: dict[str, Variable]

    def variable(self, name: str) -> Variable:
        if name not in self.variables:
            known = list(self.variables)
            hint = suggest(name, known)
            raise UserError(
                f"{self.file.name} has no numeric variable {name}. "
                + (hint if len(known) <= 30 else hint.partition("Valid:")[0] + "Check the name.")
            )
        return self.variables[name]

    def having(self, causality: str) -> list[Variable]:
        """Each under the first of its names."""
        found: dict[tuple[str, int, int], Variable] = {}
        for each in self.variables.values():
            if each.causality == causality:
                found.setdefault(each.key, each)
        return list(found.values())


def read_model(file: Path) -> Model:
    """Raises UserError unless `file` is an FMU that can run here."""
    if not file.is_file():
        raise UserError(f"There is no FMU at {file}. Check the path.")
    return _read_model(file, file.stat().st_mtime_ns)


def unpacked(model: Model) -> Path:
    """A folder with the FMU's files, which lasts as long as this process."""
    return _unpacked(model.file, model.file.stat().st_mtime_ns, fork_server().folder)


@cache
def _unpacked(file: Path, modified_ns: int, parent: Path) -> Path:
    folder = Path(tempfile.mkdtemp(dir=parent))
    try:
        with zipfile.ZipFile(file) as archive:
            for member in archive.infolist():
                # Some Windows tools write backslashes, against the standard.
                member.filename = member.filename.replace("\\", "/")
                path = Path(archive.extract(member, folder))
                if member.external_attr >> 16 & 0o100:  # a tool that the FMU starts
                    path.chmod(0o700)
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
        raise UserError(f"{file} cannot be unpacked ({error}). Export it again.") from error
    return folder


@cache
def _read_model(file: Path, modified_ns: int) -> Model:
    fmpy = require_extra("fmpy", "fmu", "An FMU")
    try:
        with zipfile.ZipFile(file) as archive:
            names = [name.replace("\\", "/") for name in archive.namelist()]
            size_mb = sum(member.file_size for member in archive.infolist()) / 1e6
        if size_mb > MAX_UNPACKED_MB:
            raise UserError(f"{file} unpacks to over the limit of {MAX_UNPACKED_MB:,} MB.")
        description = fmpy.read_model_description(str(file), validate=False)
    except UserError:
        raise
    except Exception as error:  # FMPy raises plain Exceptions
        raise UserError(
            f"{file} is not an FMU, which is a zip archive with a modelDescription.xml ({error}). "
            "Export the model again."
        ) from error
    version = int(description.fmiVersion[0])
    if version < 2 or description.coSimulation is None:
        found = "FMI 1" if version < 2 else "not a co-simulation FMU, so it has no solver"
        raise UserError(f"{file} is {found}. Export it for FMI 2 or 3 co-simulation.")
    identifier = description.coSimulation.modelIdentifier
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    _check_binary(file, names, f"binaries/{platform}/{identifier}{fmpy.sharedLibraryExtension}")
    experiment = description.defaultExperiment
    start_s, stop_s, step_s = (
        _number(getattr(experiment, key, None)) for key in ("startTime", "stopTime", "stepSize")
    )
    numeric = [each for each in description.modelVariables if each.type not in _NOT_NUMBERS]
    if sum(math.prod(each.shape or ()) for each in numeric) > MAX_NUMBERS:
        raise UserError(f"{file} has over the limit of {MAX_NUMBERS:,} variables. Expose fewer.")
    if any(
        each.type == "Clock" and each.causality == "input" for each in description.modelVariables
    ):
        warn(f"{file.name} has input clocks, which never tick here. Export it without them.")
    internal_step_s = _number(description.coSimulation.fixedInternalStepSize)
    return Model(
        file,
        version,
        identifier,
        description.guid,
        description.coSimulation.canBeInstantiatedOnlyOncePerProcess,
        start_s or 0.0,
        stop_s,
        step_s or internal_step_s,
        internal_step_s,
        _by_name([one for each in numeric for one in _elements(each, version)]),
    )


def _by_name(variables: list[Variable]) -> dict[str, Variable]:
    """In FMI 2 only one of a variable's names has the start value, but each may set it."""
    starts = {each.key: each.starts for each in variables if each.settable}
    return {
        each.name: replace(each, settable=True, starts=starts[each.key])
        if each.key in starts and not each.settable
        else each
        for each in variables
    }


def _check_binary(file: Path, names: list[str], wanted: str) -> None:
    if wanted in names:
        return
    parts = [name.split("/") for name in names]
    platforms = {part[1] for part in parts if part[0] == "binaries" and part[2:3] > [""]}
    found = ", ".join(f"{_system(platform)} ({platform})" for platform in sorted(platforms))
    has_sources = any(name.startswith("sources/") and name.endswith(".c") for name in names)
    raise UserError(
        f"{file} has {f'binaries only for {found}' if found else 'no binaries'}, and this machine "
        f"needs {wanted}. "
        + (
            f"It holds its C sources, so `fmpy compile {file.name}` may add that."
            if has_sources
            else f"Export it again on {_system(wanted.split('/')[1])}, or with its source code."
        )
    )


def _system(platform: str) -> str:
    words = sorted(_SYSTEMS, key=len, reverse=True)  # "darwin" holds "win"
    return next((_SYSTEMS[word] for word in words if word in platform), "another system")


def _elements(variable: Any, version: int) -> list[Variable]:
    size = math.prod(variable.shape or ())
    given = [_as_written(word) or 0.0 for word in str(variable.start or 0).split()]
    starts = tuple(given if len(given) == size else given[:1] * size)
    kind = variable.type
    if kind == "Enumeration":
        kind = "Integer" if version == 2 else "Int64"
    unit, low, high, nominal = (
        getattr(variable, key) or getattr(variable.declaredType, key, None)
        for key in ("unit", "min", "max", "nominal")
    )
    low, high = _number(low), _number(high)
    items = tuple(sorted(int(item.value) for item in getattr(variable.declaredType, "items", ())))
    if items or kind == "Boolean":
        least, most = (items[0], items[-1]) if items else (0, 1)
        low, high = least if low is None else low, most if high is None else high
    elif kind.startswith("UInt"):
        low = low or 0.0
    return [
        Variable(
            f"{variable.name}[{index + 1}]" if variable.shape else variable.name,
            variable.causality,
            kind,
            variable.valueReference,
            index,
            starts,
            variable.start is not None and variable.variability != "constant",
            unit or "",
            low,
            high,
            _number(nominal),
            items,
            variable.initial == "approx",
        )
        for index in range(size)
    ]


def _as_written(text: Any) -> float | None:
    try:
        return float({"true": 1, "false": 0}.get(str(text).lower(), text))
    except (TypeError, ValueError):
        return None


def _number(text: Any) -> float | None:
    """None for a missing value, and for a huge one."""
    value = _as_written(text)
    return value if value is not None and abs(value) < HUGE else None
