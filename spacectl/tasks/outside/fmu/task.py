"""A task around an FMU."""

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spacectl.avionics.measurement import Measurement
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest, warn
from spacectl.readers.user_files import content_digest
from spacectl.tasks.outside.fmu.model import HUGE, Model, Variable, read_model, unpacked
from spacectl.tasks.outside.fmu.settings import FmuInput, FmuSettings
from spacectl.tasks.outside.hosting.task import HostedTask
from spacectl.tasks.task import Columns, Control, Split

# Training gives up once the FMU has failed in so many episodes in a row.
_FAILURES_IN_A_ROW = 50
# The probe for shared parameters changes at most so many besides the context.
_MOST_PROBED = 1000
_first_failures: dict[Path, str] = {}


class FmuTask(HostedTask):
    """A task whose plant is the FMU in `task.fmu`. A subclass writes `start` and `score`.

    The FMU's inputs are the controls, its outputs the measurements and the observation, and its
    parameters the context. It runs in worker processes. An episode in which it fails or crashes
    ends there without success, and has 1 in the column `diverged`.

    Args:
        config: The run's config. Its `task.constants` and `task.baseline` are kept as
            `self.constants` and `self.gains`.
        n: The number of episodes in the batch.
        split: "train", "validation" or "test".
    """

    def __init__(self, config: RunConfig, n: int, split: Split):
        own: Any = config.task
        if own.fmu is None:
            raise UserError(
                f"task={own.name} is an FmuTask, so its YAML needs task.fmu, as "
                "`spacectl new-task NAME --fmu FILE` writes it."
            )
        self.config = config
        self.fmu: FmuSettings = own.fmu
        self.constants, self.gains, self.split = own.constants, own.baseline, split
        self.model = model = read_model(Path(own.file).parent / self.fmu.file)
        if content_digest(str(model.file), None) != self.fmu.digest:
            warn(f"{model.file} has changed since this run was planned.")
        fmu = self.fmu
        if not (fmu.inputs and fmu.outputs):
            raise UserError("task.fmu needs at least one entry in inputs and one in outputs.")
        controls = [_control(model, name, each) for name, each in fmu.inputs.items()]
        read = {name: each.variable for name, each in fmu.outputs.items()} | fmu.truth
        self.value_names = tuple(read)
        self.context_variables = tuple(
            _settable(model, each.variable) for each in fmu.parameters.values()
        )
        _refuse_aliases(model, fmu)
        self._make_pool(n, config.launcher.cpus_per_run, tuple(map(model.variable, read.values())))
        super().__init__(
            n,
            observations=list(fmu.outputs),
            measurements=[Measurement(name, each.noise) for name, each in fmu.outputs.items()],
            controls=controls,
            dt_s=fmu.dt_s,
            max_steps=fmu.max_steps,
            context={name: each.nominal for name, each in fmu.parameters.items()},
        )
        self.values = np.zeros((n, len(read)))
        self.diverged: np.ndarray = np.zeros(n, bool)
        self.failures_in_a_row = 0
        # What `start` gave for each episode under way.
        self.start_names: tuple[str, ...] = ()
        self.start_values = np.zeros((n, 0))
        self._name_starts(())

    @abstractmethod
    def start(self, rows: np.ndarray) -> Mapping[str, ArrayLike]:
        """Draw the start of new episodes, from `self.rng`.

        Args:
            rows: The rows of the batch that start anew.

        Returns:
            By the name of an FMU variable that has a start value, one value for each of `rows`.
            The names must be the same in every call.
        """

    @abstractmethod
    def score(self, controls: np.ndarray) -> None:
        """Fill `reward` and `success` after a step, and `terminated` if episodes can end early.

        Args:
            controls: What the FMU's inputs were in this step, shaped (rows, inputs).
        """

    def value(self, name: str) -> np.ndarray:
        """The true value of one of `task.fmu.outputs` or `task.fmu.truth`.

        Args:
            name: Its key there.

        Returns:
            One value a row.
        """
        if name not in self.value_names:
            raise UserError(
                f"{name} is in neither task.fmu.outputs nor task.fmu.truth. "
                + suggest(name, self.value_names)
            )
        return self.values[:, self.value_names.index(name)]

    def observe(self, measured: np.ndarray) -> np.ndarray:
        """What a policy sees: by default the measurements themselves.

        Args:
            measured: The sensors' readings of `task.fmu.outputs`, shaped (rows, outputs).

        Returns:
            An array of the same shape.
        """
        return measured

    def reset(self, rows: np.ndarray) -> None:
        drawn = self.start(rows)
        if tuple(drawn) != self.start_names:
            if len(rows) < self.n:
                raise UserError("start() must give the same variables in every call.")
            self._name_starts(tuple(drawn))
            self.start_values = np.zeros((self.n, len(drawn)))
        for i, (name, values) in enumerate(drawn.items()):
            if np.size(values) not in (1, len(rows)):
                raise UserError(
                    f"start() gave shape {np.shape(values)} for {name}. Give one value for each "
                    f"of the {len(rows)} rows."
                )
            self.start_values[rows, i] = np.ravel(values)
        self._check_starts(rows)
        if not self.diverged[rows].all():
            self.failures_in_a_row = 0
        self.diverged[rows] = False
        self.start_simulators(rows)
        self.values[rows] = self.pool.outputs[rows, :-1] if self.pool.outputs.size else 0.0
        self.observation[:] = self.observe(self.sense(rows))

    def step(self, controls: np.ndarray) -> None:
        pool, active = self.pool, self.active
        pool.step(active, controls[active])
        ended_by_fmu: Any = False
        if pool.outputs.size:
            self.values[active], ended_by_fmu = pool.outputs[active, :-1], pool.outputs[:, -1] > 0
        self.observation[:] = self.observe(self.sense())
        self.score(controls)
        self.terminated |= ended_by_fmu
        failures = pool.failures
        if np.isnan(controls).any():  # a limiter in the FMU may turn it into a number
            lost = np.isnan(controls).any(axis=1).nonzero()[0].tolist()
            failures = failures | dict.fromkeys(lost, "the controller gave it NaN")
        for row in failures.keys() & active.tolist() if failures else ():
            self._fail(row, failures[row])

    def true_measurements(self) -> np.ndarray:
        return self.values[:, : len(self.fmu.outputs)]

    def signals(self) -> Columns:
        return dict(zip(self.value_names, self.values.T, strict=True))

    def start_state(self) -> Columns:
        drawn = dict(zip(self.start_names, self.start_values.T, strict=True))
        return drawn or self.signals()

    def start_of(self, row: int) -> tuple[tuple[Variable, ...], list[float]]:
        return self._started_variables, self._starts(row).tolist()

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"start_names": np.array(self.start_names, str)}

    def set_state(self, state: dict[str, Any]) -> None:
        self._name_starts(tuple(state["start_names"].tolist()))
        super().set_state({name: value for name, value in state.items() if name != "start_names"})

    def _make_pool(self, n: int, cpus: int, outputs: tuple[Variable, ...]) -> None:
        # FMPy is an optional package, which read_model has found by now.
        from spacectl.tasks.outside.fmu.hosting import (
            Trial,
            evaluation_rows,
            find_hosting,
            make_pool,
        )
        from spacectl.tasks.outside.fmu.simulator import Wiring
        from spacectl.tasks.outside.fmu.step_size import check_step

        fmu, model = self.fmu, self.model
        wiring = Wiring(
            unpacked(model),
            model.major_version,
            model.identifier,
            model.guid,
            tuple(model.variable(each.variable) for each in fmu.inputs.values()),
            outputs,
            model.start_time_s,
            fmu.dt_s,
            fmu.substeps,
        )
        nominal = (each.nominal for each in fmu.parameters.values())
        context = tuple(zip(self.context_variables, nominal, strict=True))
        limits = tuple((each.low, each.high) for each in fmu.inputs.values())
        check_step(model, wiring, Trial.at(0.8, context, limits), fmu.timeout_s)
        hosting = fmu.hosting
        if hosting == "auto":
            taken = {each.key for each in self.context_variables}
            others = tuple(
                (each, each.start)
                for each in model.having("parameter")
                if each.settable and not each.is_whole and abs(each.start) < HUGE
                if each.key not in taken
            )[:_MOST_PROBED]
            once = model.once_per_process
            hosting = find_hosting(wiring, once, context, others, limits, fmu.timeout_s)
        self.hosting, self.max_rows = hosting, evaluation_rows(hosting)
        self.pool = make_pool(wiring, hosting, n, cpus, fmu.timeout_s)

    def _name_starts(self, names: tuple[str, ...]) -> None:
        """Of a variable that is in the context too, the start's value holds."""
        self.start_names = names
        started = [_settable(self.model, name) for name in names]
        _refuse_twice({f"{each.name} in start()": each for each in started})
        keys = {each.key for each in started}
        self._kept = tuple(i for i, v in enumerate(self.context_variables) if v.key not in keys)
        self._started_variables = (*(self.context_variables[i] for i in self._kept), *started)

    def _starts(self, rows: np.ndarray | int) -> np.ndarray:
        """The values of `_started_variables`."""
        return np.hstack([self.context[rows][..., list(self._kept)], self.start_values[rows]])

    def _check_starts(self, rows: np.ndarray) -> None:
        for i, (name, nominal) in enumerate(self.nominal_context.items()):
            if i not in self._kept and (self.context[rows, i] != nominal).any():
                raise UserError(
                    f"start() sets the variable of the context parameter {name}, so varying that "
                    "would have no effect. Remove it from start() or from task.fmu.parameters."
                )
        for variable, values in zip(self._started_variables, self._starts(rows).T, strict=True):
            _check_values(variable, values, "the context or start()")

    def _fail(self, row: int, reason: str) -> None:
        # Ending early must not pay: where steps cost reward, the missing ones cost as this one did.
        steps_left = self.max_steps - self.steps[row] + 1
        self.reward[row] = np.minimum(np.nan_to_num(self.reward[row]), 0.0) * steps_left
        self.diverged[row] = self.terminated[row] = True
        self.success[row] = 0.0
        self.failures_in_a_row += self.split == "train"
        if self.failures_in_a_row >= max(_FAILURES_IN_A_ROW, 2 * self.n):
            raise UserError(
                f"{self.model.file.name} has failed in {self.failures_in_a_row} training episodes "
                f"in a row, lastly at step {self.steps[row]}: {reason}. Check the limits of its "
                "inputs and the ranges of its parameters."
            )
        # The FMU's own words may differ every time, so only the first failure is told.
        first = _first_failures.setdefault(self.model.file, reason)
        warn(
            f"{self.model.file.name} failed in an episode: {first}. Such episodes have diverged=1."
        )


def _control(model: Model, name: str, settings: FmuInput) -> Control:
    variable = model.variable(settings.variable)
    if variable.causality != "input":
        inputs = [each.name for each in model.having("input")]
        raise UserError(
            f"task.fmu.inputs.{name} names {variable.name}, which is not an input of the FMU. "
            + suggest(variable.name, inputs)
        )
    if not settings.low < settings.high:
        raise UserError(f"task.fmu.inputs.{name} needs low < high.")
    reached = np.array([settings.low, settings.high])
    if variable.items:  # one of any values between them that the enumeration skips
        after = np.add(variable.items, 1)
        reached = np.append(reached, after[(after > settings.low) & (after < settings.high)])
    _check_values(variable, reached, f"task.fmu.inputs.{name}")
    return Control(name, settings.low, settings.high)


def _settable(model: Model, name: str) -> Variable:
    variable = model.variable(name)
    if variable.causality == "structuralParameter":
        raise UserError(
            f"{name} is a structural parameter of {model.file.name}, which may change the sizes of "
            "its arrays, so it cannot be set here. Export the model with the value that you need."
        )
    if not variable.settable:
        raise UserError(
            f"{model.file.name} works {name} out itself, so it cannot be set. Set a parameter, "
            "or a variable that has a start value."
        )
    return variable


def _refuse_aliases(model: Model, fmu: FmuSettings) -> None:
    names = {f"task.fmu.inputs.{name}": each.variable for name, each in fmu.inputs.items()}
    names |= {f"task.fmu.parameters.{name}": each.variable for name, each in fmu.parameters.items()}
    _refuse_twice({place: model.variable(name) for place, name in names.items()})


def _refuse_twice(variables: dict[str, Variable]) -> None:
    """`variables` holds each by the place that sets it."""
    first: dict[tuple[str, int, int], str] = {}
    for place, variable in variables.items():
        if first.setdefault(variable.key, place) != place:
            raise UserError(
                f"{first[variable.key]} and {place} are one variable of the FMU, so one would "
                "overwrite the other. Remove one."
            )


def _check_values(variable: Variable, values: np.ndarray, source: str) -> None:
    """An integer cannot hold a value outside its range. A model may well compute with a real."""
    low, high = variable.allowed
    values = values.round() if variable.is_whole else values
    inside = (values >= low) & (values <= high)
    if variable.items:
        inside &= np.isin(values, variable.items)
    if inside.all():
        return
    allowed = ", ".join(map(str, variable.items)) or f"{low:g} to {high:g}"
    message = f"The FMU's {variable.name} takes {allowed}, but {source} gives it other values."
    if variable.is_whole or np.isnan(values).any():
        raise UserError(f"{message} Narrow them.")
    warn(f"{message} The model may not hold there.")
