"""One instance of an FMU as a Simulator. This runs the FMU's code, so only workers import it."""

import copy
import ctypes
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from fmpy import calloc, fmi2, fmi3, free
from fmpy.fmi1 import FMICallException

from spacectl.errors import UserError
from spacectl.tasks.fmu.model import Variable
from spacectl.tasks.hosting.host import Simulator, SimulatorFailure

_STATUSES = ("OK", "Warning", "Discard", "Error", "Fatal", "Pending")
_WARNING, _DISCARD = 1, 2
# What the FMUs of this process have logged lately, from warnings upwards.
_messages: deque[str] = deque(maxlen=3)


@dataclass(frozen=True)
class Wiring:
    """All that a worker needs to know."""

    folder: Path
    major_version: int
    identifier: str
    guid: str
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    start_time_s: float
    dt_s: float
    substeps: int


class FmuSimulator(Simulator):
    """An episode starts with some variables and their values.

    The outputs are those of the wiring, then 1 if the FMU has ended the simulation itself.
    """

    def __init__(self, wiring: Wiring):
        self.wiring = wiring
        self.fmu: Any = None
        self.used = False

    def describe(self) -> None:
        try:
            self._instantiate()
        except SimulatorFailure as failure:
            raise UserError(f"The FMU cannot be loaded: {failure}.") from None

    def start(self, start: tuple[Sequence[Variable], list[float]]) -> list[float]:
        variables, values = start
        _messages.clear()
        if self.used:
            try:
                self.fmu.reset()
            except FMICallException:
                self.close()
        if self.fmu is None:
            self._instantiate()
        fmu, time_s = self.fmu, self.wiring.start_time_s
        self.used, self.steps, self.ended = True, 0, False
        try:
            if self.wiring.major_version == 2:
                fmu.setupExperiment(startTime=time_s)
            _setter(fmu, variables)(values)
            fmu.enterInitializationMode(
                **({"startTime": time_s} if self.wiring.major_version == 3 else {})
            )
            fmu.exitInitializationMode()
            return [*self._get(), 0.0]
        except FMICallException as error:
            raise _failure(error) from None

    def step(self, inputs: list[float]) -> list[float]:
        wiring = self.wiring
        step_s = wiring.dt_s / wiring.substeps
        try:
            if not self.ended:
                self._set(inputs)
                for count in range(self.steps, self.steps + wiring.substeps):
                    if self._advance(wiring.start_time_s + count * step_s, step_s):
                        self.ended = True
                        break
                self.steps += wiring.substeps
            outputs = self._get()
        except FMICallException as error:
            raise _failure(error) from None
        total = sum(outputs)
        if total - total:  # cheaper than a test of each
            names = [v.name for v, x in zip(wiring.outputs, outputs, strict=True) if x - x]
            raise SimulatorFailure(f"its variable {(names or ['sum'])[0]} became NaN or infinite")
        outputs.append(self.ended)
        return outputs

    def close(self) -> None:
        fmu, self.fmu, self.used = self.fmu, None, False
        if fmu is not None:
            # Not FMPy's freeInstance, which unloads the library under the other instances.
            getattr(fmu, f"fmi{self.wiring.major_version}FreeInstance")(fmu.component)

    def _instantiate(self) -> None:
        wiring = self.wiring
        try:
            fmu = copy.copy(_library(wiring))
            if wiring.major_version == 2:
                fmu.instantiate(callbacks=_fmi2_callbacks())
            else:
                fmu.instantiate(logMessage=_log)
        except Exception as error:  # FMPy raises plain Exceptions
            raise _failure(error) from None
        self.fmu = fmu
        self._set, self._get = _setter(fmu, wiring.inputs), _getter(fmu, wiring.outputs)
        self._advance = (_fmi2_stepper if wiring.major_version == 2 else _fmi3_stepper)(fmu)


@cache
def _library(wiring: Wiring) -> Any:
    """FMPy's object without an instance. Making one costs milliseconds, so instances copy it."""
    binding = fmi2.FMU2Slave if wiring.major_version == 2 else fmi3.FMU3Slave
    folder = str(wiring.folder)
    return binding(guid=wiring.guid, modelIdentifier=wiring.identifier, unzipDirectory=folder)


def _fmi2_stepper(fmu: Any) -> Callable[[float, float], bool]:
    """A function of the time and the step's size, which tells if the FMU has ended the run."""
    do_step = partial(fmu.fmi2DoStep, fmu.component)

    def advance(time_s: float, step_s: float) -> bool:
        try:
            do_step(time_s, step_s, True)
        except FMICallException as error:
            if error.status == _DISCARD and fmu.getBooleanStatus(fmi2.fmi2Terminated):
                return True
            raise
        return False

    return advance


def _fmi3_stepper(fmu: Any) -> Callable[[float, float], bool]:
    event, ended, early = (ctypes.c_bool() for _ in range(3))
    results = [ctypes.pointer(each) for each in (event, ended, early, ctypes.c_double())]
    do_step = partial(fmu.fmi3DoStep, fmu.component)

    def advance(time_s: float, step_s: float) -> bool:
        try:
            do_step(time_s, step_s, True, *results)
        except FMICallException as error:
            if error.status != _DISCARD or not ended.value:
                raise
        return ended.value

    return advance


class _Transfer:
    """One FMI call that gets or sets variables of one kind, with its arrays made only once."""

    def __init__(self, fmu: Any, verb: str, variables: Sequence[Variable]):
        version, module = (2, fmi2) if isinstance(fmu, fmi2.FMU2Slave) else (3, fmi3)
        kind, self.is_whole = variables[0].kind, variables[0].is_whole
        starts: list[float] = []
        offsets: dict[int, int] = {}
        for variable in variables:
            if variable.reference not in offsets:
                offsets[variable.reference] = len(starts)
                starts += variable.starts
        self.places = [offsets[each.reference] + each.index for each in variables]
        self.is_direct = self.places == list(range(len(starts)))
        self.values = (getattr(module, f"fmi{version}{kind}") * len(starts))()
        self.values[:] = list(map(round, starts)) if self.is_whole else starts
        references = (ctypes.c_uint * len(offsets))(*offsets)
        arguments = [fmu.component, references, len(offsets), self.values]
        if version == 3:
            arguments.append(len(starts))
        self.call = partial(getattr(fmu, f"fmi{version}{verb}{kind}"), *arguments)

    def set(self, values: list[float]) -> None:
        if self.is_direct and not self.is_whole:
            self.values[:] = values
        else:
            for place, value in zip(self.places, values, strict=True):
                self.values[place] = round(value) if self.is_whole else value
        self.call()

    def get(self) -> list[float]:
        self.call()
        return self.values[:] if self.is_direct else [self.values[place] for place in self.places]


def _transfers(
    fmu: Any, verb: str, variables: Sequence[Variable]
) -> list[tuple[list[int], _Transfer]]:
    """For each kind of variable: their places in `variables`, and their transfer."""
    by_kind = defaultdict(list)
    for i, variable in enumerate(variables):
        by_kind[variable.kind].append(i)
    return [(own, _Transfer(fmu, verb, [variables[i] for i in own])) for own in by_kind.values()]


def _setter(fmu: Any, variables: Sequence[Variable]) -> Callable[[list[float]], None]:
    transfers = _transfers(fmu, "Set", variables)

    def set_all(values: list[float]) -> None:
        for own, transfer in transfers:
            transfer.set([values[i] for i in own])

    return transfers[0][1].set if len(transfers) == 1 else set_all


def _getter(fmu: Any, variables: Sequence[Variable]) -> Callable[[], list[float]]:
    transfers = _transfers(fmu, "Get", variables)

    def get_all() -> list[float]:
        values = [0.0] * len(variables)
        for own, transfer in transfers:
            for i, value in zip(own, transfer.get(), strict=True):
                values[i] = value
        return values

    return transfers[0][1].get if len(transfers) == 1 else get_all


def _log(*arguments: Any) -> None:
    """The callbacks of both versions end with the status, the category and the message."""
    status, _, message = arguments[-3:]
    if status >= _WARNING and message:
        _messages.append(message.decode(errors="replace").strip()[:300])


@cache
def _fmi2_callbacks() -> Any:
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(_log)
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    try:
        from fmpy.logging import addLoggerProxy  # fills in the messages' printf arguments
    except OSError:  # FMPy has it for some platforms only
        return callbacks
    addLoggerProxy(ctypes.byref(callbacks))
    return callbacks


def _failure(error: Exception) -> SimulatorFailure:
    reason = str(error).rstrip(".")
    if isinstance(error, FMICallException):
        status = _STATUSES[error.status] if error.status < len(_STATUSES) else error.status
        reason = f"{error.function} returned {status}"
    logged = f" ({_messages[-1]})" if _messages else ""
    _messages.clear()
    return SimulatorFailure(reason + logged)
