"""One instance of an FMU as a Simulator. This runs the FMU's code, so only workers import it."""

import copy
import ctypes
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from fmpy import calloc, fmi2, fmi3, free
from fmpy.fmi1 import FMICallException

from spacectl.errors import UserError
from spacectl.tasks.outside.fmu.calls import Calls, Transfer
from spacectl.tasks.outside.fmu.model import Variable
from spacectl.tasks.outside.hosting.host import Corrupted, Reply, Simulator, SimulatorFailure

_STATUSES = ("OK", "Warning", "Discard", "Error", "Fatal", "Pending")
_WARNING, _DISCARD, _FATAL = 1, 2, 4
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
    # Whether to refuse an FMU that does not keep the values that an episode starts with.
    reads_back: bool = True


class FmuSimulator(Simulator):
    """An episode starts with some variables and their values.

    The outputs are those of the wiring, then 1 if the FMU has ended the simulation itself.
    """

    def __init__(self, wiring: Wiring):
        self.wiring = wiring
        self.fmu: Any = None
        self.used = self.ended = False
        self.steps = 0

    def describe(self) -> None:
        try:
            self._instantiate()
        except SimulatorFailure as failure:
            raise UserError(f"The FMU cannot be loaded: {failure}.") from None

    def start(self, start: tuple[tuple[Variable, ...], list[float]]) -> list[float]:
        variables, values = start
        _messages.clear()
        if self.used:
            try:
                self.fmu.reset()
            except FMICallException as error:
                if error.status == _FATAL:
                    raise _failure(error) from None
                self.close()
        if self.fmu is None:
            self._instantiate()
        fmu, time_s = self.fmu, self.wiring.start_time_s
        is_fmi2 = self.wiring.major_version == 2
        self.used, self.steps, self.ended = True, 0, False
        given = list(zip(variables, values, strict=True))
        try:
            if is_fmi2:
                fmu.setupExperiment(startTime=time_s)
            self._set([pair for pair in given if pair[0].causality != "input"])
            fmu.enterInitializationMode(**({} if is_fmi2 else {"startTime": time_s}))
            self._set([pair for pair in given if pair[0].causality == "input"])  # FMI 2: no sooner
            fmu.exitInitializationMode()
            if self.wiring.reads_back:
                self._read_back(given)
            return [*self._get(self.calls.getters), 0.0]
        except FMICallException as error:
            raise _failure(error) from None

    @classmethod
    def step_all(
        cls, simulators: list[Any], rows: list[int], inputs: np.ndarray, busy: Callable[[int], None]
    ) -> Reply:
        wiring, calls = simulators[0].wiring, simulators[0].calls
        batch = _Batch(simulators, rows, busy)
        batch.choose([i for i, each in enumerate(simulators) if not each.ended])
        for transfer in calls.setters:
            batch.settle(transfer.name, transfer.set(batch.handles, inputs[batch.places]))
        steps, step_s = np.array([each.steps for each in simulators]), wiring.dt_s / wiring.substeps
        for substep in range(wiring.substeps):
            count = steps[batch.places] * wiring.substeps + substep
            stepping = calls.do_steps(batch.handles, wiring.start_time_s + count * step_s, step_s)
            batch.settle(calls.step_name, stepping, calls.ended)

        outputs = np.zeros((len(rows), len(wiring.outputs) + 1))
        batch.choose([i for i, row in enumerate(rows) if row not in batch.failures])
        for transfer in calls.getters:
            places = np.array(batch.places, int)
            batch.settle(transfer.name, transfer.call(batch.handles))
            outputs[places[:, None], transfer.columns] = transfer.received(len(places))
        for i, each in enumerate(simulators):
            each.steps += 1
            if each.ended:
                outputs[i, -1] = 1.0
        failures = batch.failures
        for i, column in np.argwhere(~np.isfinite(outputs)):
            name = wiring.outputs[column].name
            failures.setdefault(rows[i], f"its variable {name} became NaN or infinite")
        return outputs[[row not in failures for row in rows]] if failures else outputs, failures

    def close(self) -> None:
        fmu, self.fmu, self.used = self.fmu, None, False
        if fmu is not None:
            # Not FMPy's freeInstance, which unloads the library under the other instances.
            getattr(fmu, f"fmi{self.wiring.major_version}FreeInstance")(fmu.component)

    def _set(self, given: list[tuple[Variable, float]]) -> None:
        values = np.array([[value for _, value in given]])
        for transfer in self.calls.transfers("Set", tuple(variable for variable, _ in given)):
            _check(transfer.name, next(transfer.set([self.handle], values)))

    def _get(self, transfers: list[Transfer]) -> list[float]:
        values = np.zeros((1, sum(len(transfer.columns) for transfer in transfers)))
        for transfer in transfers:
            _check(transfer.name, next(transfer.call([self.handle])))
            values[:, transfer.columns] = transfer.received(1)
        return list(values[0].tolist())

    def _read_back(self, given: list[tuple[Variable, float]]) -> None:
        """An FMU may accept a value, and replace it as it initialises itself."""
        found = self._get(self.calls.transfers("Get", tuple(variable for variable, _ in given)))
        for (variable, value), kept in zip(given, found, strict=True):
            wanted = np.round(value) if variable.is_whole else value
            # The model may compute in single precision.
            if not math.isclose(kept, wanted, rel_tol=1e-6, abs_tol=0.0 if wanted else 1e-12):
                raise UserError(
                    f"The FMU's {variable.name} was set to {wanted:g}, but is {kept:g} after "
                    "initialisation, so the FMU takes it for a guess or works it out itself. Set "
                    "the parameter that it follows from, or export the model with it fixed=true."
                )

    def _instantiate(self) -> None:
        try:
            library, self.calls = _load(self.wiring)
            fmu = copy.copy(library)
            if self.wiring.major_version == 2:
                fmu.instantiate(callbacks=_fmi2_callbacks())
            else:
                fmu.instantiate(logMessage=_log)
        except Exception as error:  # FMPy raises plain Exceptions
            raise _failure(error) from None
        self.fmu, self.handle = fmu, ctypes.c_void_p(fmu.component)


class _Batch:
    """The simulators that take part in a call, of which one that fails or ends drops out."""

    def __init__(self, simulators: list[Any], rows: list[int], busy: Callable[[int], None]):
        self.simulators, self.all_rows, self.busy = simulators, rows, busy
        self.failures: dict[int, str] = {}

    def choose(self, places: list[int]) -> None:
        self.places = places
        self.rows = [self.all_rows[i] for i in places]
        self.handles = [self.simulators[i].handle for i in places]

    def settle(self, name: str, calls: Iterator[int], ended: Any = None) -> None:
        """Make the `calls`. For a step, FMI 3 notes in `ended` which instances have ended."""
        until_fatal = takewhile(_FATAL.__ne__, calls)  # after which FMI allows no call at all
        made = zip(map(self.busy, self.rows), until_fatal, strict=False)
        statuses = [status for _, status in made]
        if len(statuses) < len(self.rows):
            raise _failure(FMICallException(name, _FATAL))
        flags = [] if ended is None else ended.table[: len(statuses), 0]
        if max(statuses, default=0) <= _WARNING and not np.any(flags):
            return
        going_on = []
        for k, (i, status) in enumerate(zip(self.places, statuses, strict=True)):
            simulator = self.simulators[i]
            if ended is not None and status <= _DISCARD:
                asks = status == _DISCARD and simulator.wiring.major_version == 2
                simulator.ended = bool(_has_terminated(simulator.fmu) if asks else flags[k])
                if simulator.ended:
                    continue
            if status > _WARNING:
                self.failures[self.all_rows[i]] = str(_failure(FMICallException(name, status)))
            else:
                going_on.append(i)
        self.choose(going_on)


@cache
def _load(wiring: Wiring) -> tuple[Any, Calls]:
    """FMPy's object without an instance. Making one costs milliseconds, so instances copy it."""
    binding = fmi2.FMU2Slave if wiring.major_version == 2 else fmi3.FMU3Slave
    folder = str(wiring.folder)
    library = binding(guid=wiring.guid, modelIdentifier=wiring.identifier, unzipDirectory=folder)
    return library, Calls(library.dll, wiring.major_version, wiring.inputs, wiring.outputs)


def _check(name: str, status: int) -> None:
    if status > _WARNING:
        raise FMICallException(name, status)


def _has_terminated(fmu: Any) -> bool:
    try:
        return bool(fmu.getBooleanStatus(fmi2.fmi2Terminated))
    except FMICallException as error:
        if error.status == _FATAL:
            raise _failure(error) from None
        return False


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


def _failure(error: Exception) -> SimulatorFailure | Corrupted:
    reason = str(error).rstrip(".")
    if isinstance(error, FMICallException):
        status = _STATUSES[error.status] if error.status < len(_STATUSES) else error.status
        reason = f"{error.function} returned {status}"
    logged = f" ({_messages[-1]})" if _messages else ""
    _messages.clear()
    is_fatal = isinstance(error, FMICallException) and error.status == _FATAL
    return (Corrupted if is_fatal else SimulatorFailure)(reason + logged)
