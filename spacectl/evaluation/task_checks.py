"""The mistakes that are usual in a new task, found by flying it briefly."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from spacectl.config.schema import DEFAULT_LAW, RunConfig
from spacectl.control.architectures.config import ClassicalConfig
from spacectl.control.architectures.controllers import Classical
from spacectl.control.avionics import refusal
from spacectl.control.loop import ControlLoop
from spacectl.control.navigation.config import NoNavigation
from spacectl.errors import Crash, UserError, warn
from spacectl.tasks.outside.c_code.parts import CLaw, CNavigation
from spacectl.tasks.task import Columns, has_default_law

_ROWS = 5
_MOST_STEPS = 300
_FRAMEWORK_ARRAYS = ("observation", "reward", "terminated", "truncated", "success")


class Problem(Exception):
    """What is wrong, and what to do about it."""


def _loop(
    config: RunConfig, n: int = _ROWS, seed: int = 0, context: Columns | None = None
) -> ControlLoop:
    loop = ControlLoop(config, n, "validation")
    loop.start(seed, fixed_context=context)
    return loop


def _fly(loop: ControlLoop, steps: int = _MOST_STEPS) -> np.ndarray:
    """Observations and rewards, (step, row, value), under the same random actions in every row."""
    space = loop.actions.space
    space.seed(0)
    seen = []
    for _ in range(min(steps, 2 * loop.task.max_steps + 1)):
        ended = loop.step(np.tile(space.sample(), (loop.n, 1)))
        seen.append(np.hstack([loop.observation, loop.task.reward]))
        if ended.size:
            loop.restart(ended, keep_context=True)
    return np.array(seen)


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return np.array_equal(a, b, equal_nan=True)


def shapes(config: RunConfig) -> None:
    loop = _loop(config)
    task = loop.task
    task.steps += 1
    task.step(np.tile([(c.low + c.high) / 2 for c in task.controls], (_ROWS, 1)))
    wanted = [(_ROWS, len(task.observation_names)), (_ROWS, len(task.reward_streams))]
    for name, shape in zip(_FRAMEWORK_ARRAYS, [*wanted, *[(_ROWS,)] * 3], strict=True):
        if np.shape(getattr(task, name)) != shape:
            found = np.shape(getattr(task, name))
            raise Problem(
                f"self.{name} has shape {found}, not {shape}. Fill it: self.{name}[:] = ..."
            )
    if task.observation.dtype != np.float32 or task.terminated.dtype != bool:
        raise Problem("self.observation or self.terminated was replaced. Fill them with [:] = ...")
    for name, column in (task.metrics() | task.signals()).items():
        if np.shape(column) != (_ROWS,):
            raise Problem(f"{name} has shape {np.shape(column)}. Return one value a row.")
    for control in task.controls:
        if not control.low < control.high:
            raise Problem(f"The control {control.name} needs low < high.")
    known = {"episode", "t_s", *task.signals(), *(control.name for control in task.controls)}
    for plot in (plot for plot in task.plots if plot.table == "trajectories"):
        if missing := {plot.x, *plot.y, plot.z or plot.x} - known:
            raise Problem(f"The plot '{plot.title}' draws {min(missing)}. Add it to signals().")


def finite_numbers(config: RunConfig) -> None:
    loop = _loop(config)
    broken = ~np.isfinite(_fly(loop)).all(axis=1)
    if broken.any():
        step, column = np.argwhere(broken)[0]
        name = [*loop.controller.observation_names, *loop.task.reward_streams][column]
        raise Problem(
            f"{name} is NaN or infinite at step {step + 1}. Guard divisions and roots, and set "
            "self.terminated before the state runs away."
        )


def seeded_randomness(config: RunConfig) -> None:
    if not _same(_fly(_loop(config)), _fly(_loop(config))):
        raise Problem(
            "One seed gave two different episodes. Draw random numbers from self.rng only, "
            "with uniform_rows and normal_rows."
        )


def independent_rows(config: RunConfig) -> None:
    disturbed = _loop(config)
    _fly(disturbed, 3)
    before = disturbed.observation[1:].copy()
    disturbed.restart(np.array([0]))
    if not _same(before, disturbed.observation[1:]):
        raise Problem(
            "reset changed other rows than those asked for. Index its arrays with [rows]."
        )
    if not np.allclose(_fly(_loop(config, 2), 10), _fly(_loop(config), 10)[:, :2], equal_nan=True):
        raise Problem("An episode depends on the others in its batch. Give sums and norms an axis.")


def checkpoints(config: RunConfig) -> None:
    loop, restored = _loop(config), _loop(config, seed=1)
    _fly(loop, 3)
    restored.set_state(loop.get_state())
    if not _same(_fly(loop, 20), _fly(restored, 20)):
        raise Problem(
            "A checkpoint misses some state. Keep it in NumPy arrays, not lists or dicts."
        )


def context_parameters(config: RunConfig) -> None:
    task = _loop(config).task

    def simulated(changes: dict[str, float]) -> np.ndarray:
        context = {key: np.full(2, v) for key, v in (task.nominal_context | changes).items()}
        return _fly(_loop(config, 2, context=context))

    def acts(name: str, beside: dict[str, float]) -> bool:
        # A small change of a probability or a threshold seldom shows, so large ones are tried next.
        value, usual = task.nominal_context[name], simulated(beside)
        tried = 0.9 * value or 0.01, *task.context_limits.get(name, (0.1 * value or 1.0,))
        return not all(_same(usual, simulated(beside | {name: each})) for each in tried)

    for name in task.nominal_context:
        others = {k: 0.9 * v or 1.0 for k, v in task.nominal_context.items() if k != name}
        if acts(name, {}) or any(_quietly(acts, name, {k: v}) for k, v in others.items()):
            continue
        if not hasattr(config.task, "file"):
            warn(
                f"The context parameter {name} has no effect under dynamics={config.dynamics.name}."
            )
        elif getattr(config.task, "fmu", None):
            warn(
                f"The context parameter {name} has no effect on the outputs. Check that "
                f"task.fmu.parameters.{name} names the right variable, or remove it."
            )
        else:
            raise Problem(
                f"The context parameter {name} has no effect, alone or with any other. "
                f"Read self.parameter('{name}')."
            )
    for ranges in config.task.ranges:
        tested = replace(config, evaluation=replace(config.evaluation, randomization=ranges))
        ControlLoop(tested, 1, "validation").contexts.check_test_ranges()


def _quietly(check: Callable[..., bool], *arguments: object) -> bool:
    """A task may refuse a value that is only being tried."""
    try:
        return check(*arguments)
    except UserError:
        return False


def measurements(config: RunConfig) -> None:
    """A sensor delay must reach the readings, the observation and the classical law."""
    task = _loop(config).task
    if not task.declared_measurements or "sensor_delay_s" in task.nominal_context:
        return
    overrides = {"sensor_delay_s": np.full(_ROWS, task.dt_s)}
    if not refusal(task, "sensor_noise_scale"):
        overrides["sensor_noise_scale"] = np.zeros(_ROWS)
    prompt, late = _loop(config), _loop(config, context=overrides)
    before = late.task.true_measurements().copy()
    if late.task.sensor_stage and (late.task.sensor_stage.read_at < 0).any():
        raise Problem(
            "reset does not read the sensors. End it with self.start_on_board(rows), "
            "or without an on-board part with self.sense(rows)."
        )
    seen = [_fly(loop, 1) for loop in (prompt, late)]
    if _same(before, late.task.true_measurements()) or not late.task.steps.all():
        return  # nothing moved, or an episode has ended already
    if late.task.sensor_stage and (late.task.sensor_stage.read_at != 1).any():
        raise Problem(
            "step does not read the sensors. End it with self.step_on_board(), "
            "or without an on-board part with self.sense()."
        )
    if _same(*seen):
        raise Problem("The observation ignores the sensors. Make it from what self.sense returns.")
    if config.has_law and has_default_law(task):
        _law_reads_sensors(prompt, late)


def _law_reads_sensors(prompt: ControlLoop, late: ControlLoop) -> None:
    laws = [loop.task.baseline() for loop in (prompt, late)]
    commands = []
    for law in laws:
        law.reset(np.arange(_ROWS))
        commands.append(np.array(law.command(np.ones((_ROWS, len(law.gain_names))))))
    limits = np.abs([(control.low, control.high) for control in late.task.controls])
    at_a_limit = np.isin(np.abs(commands[0]), [0.0, *limits.ravel()]).all()
    if _same(*commands) and not at_a_limit:
        raise Problem("The baseline reads the true state. Give it self.task.measured() instead.")


def baseline(config: RunConfig) -> None:
    lawless = not has_default_law(_loop(config).task)
    if not config.has_law or (lawless and config.baseline.name == DEFAULT_LAW):
        return
    config = replace(config, controller=ClassicalConfig(name="baseline"))
    for check in (
        _static_state,
        _commands,
        _gains_by_row,
        _forgetting,
        seeded_randomness,
        checkpoints,
    ):
        try:
            check(config)
        except Problem as problem:
            raise Problem(f"With baseline={config.baseline.name}: {problem}") from None


def _static_state(config: RunConfig) -> None:
    """Of a law or a navigation in C. Two seeds, since a reset may be all that writes to it."""
    for seed in range(2):
        loop = _loop(config, seed=seed)
        stage = loop.task.navigation_stage
        parts = getattr(loop.controller, "baseline", None), stage and stage.estimator
        in_c = [part.functions for part in parts if isinstance(part, CLaw | CNavigation)]
        if not in_c:
            return
        _fly(loop)
        for functions in in_c:
            if problem := functions.static_state():
                raise Problem(problem)


def navigation(config: RunConfig) -> None:
    checks = finite_numbers, seeded_randomness, independent_rows, checkpoints
    for check in (_static_state, _estimates_written, *checks, _estimator_forgets):
        try:
            check(config)
        except Problem as problem:
            raise Problem(f"With navigation={config.navigation.name}: {problem}") from None


def _estimates_written(config: RunConfig) -> None:
    task = _loop(config).task
    part = task.navigation_stage and task.navigation_stage.estimator
    if not isinstance(part, CNavigation):
        return
    if names := ", ".join(part.unwritten(task.true_measurements(), task.sent_controls)):
        raise Problem(f"It writes no number to {names}. Write every estimate at every step.")


def _estimator_forgets(config: RunConfig) -> None:
    used = _loop(config, seed=1)
    _fly(used, 5)
    used.start(0)
    if not _same(_fly(_loop(config), 5), _fly(used, 5)):
        raise Problem("It remembers the last episode. Clear its state in reset(rows, measured).")


def _commands(config: RunConfig) -> None:
    loop = _loop(config)
    controller = cast(Classical, loop.controller)
    for _ in range(min(_MOST_STEPS, loop.task.max_steps)):
        command = np.array(controller.baseline.command(controller.gains))
        if command.shape != loop.applied_controls.shape or not np.isfinite(command).all():
            raise Problem("The baseline's command must be finite and shaped (rows, controls).")
        if not _same(command, controller.baseline.command(controller.gains)):
            raise Problem(
                "The baseline's command changes its state. Move integrators on in advance()."
            )
        if (ended := loop.step(np.empty((_ROWS, 0)))).size:
            loop.restart(ended)


def _gains_by_row(config: RunConfig) -> None:
    """Tuning gives each row gains of its own."""

    def simulated(changed: slice) -> np.ndarray:
        loop = _loop(config)
        cast(Classical, loop.controller).gains[changed] *= 0.9
        return _fly(loop, 20)

    mixed = simulated(slice(1, 2))
    for row, alike in ((0, simulated(slice(0))), (1, simulated(slice(None)))):
        if not np.allclose(mixed[:, row], alike[:, row], equal_nan=True):
            raise Problem(
                "An episode depends on the others in its batch. Use each row's own gains, and "
                "give sums and norms an axis."
            )


def _forgetting(config: RunConfig) -> None:
    """A reset clears what the law remembers of those rows, and of no others."""
    fresh, used, disturbed = (_loop(config) for _ in range(3))
    controller = cast(Classical, used.controller)
    for _ in range(3):  # the law alone moves on, so the plant is still at its start
        controller.controls(np.empty((_ROWS, 0)))
    controller.reset(np.arange(_ROWS))
    if not _same(_fly(fresh, 5), _fly(used, 5)):
        raise Problem("It remembers the last episode. Clear its state in reset(rows).")
    _fly(disturbed, 5)
    disturbed.restart(np.array([0]))
    if not np.allclose(_fly(fresh, 5)[:, 1:], _fly(disturbed, 5)[:, 1:], equal_nan=True):
        raise Problem("Its reset changes other rows than those asked for. Index with [rows].")


CHECKS: tuple[Callable[[RunConfig], None], ...] = (
    shapes,
    finite_numbers,
    seeded_randomness,
    independent_rows,
    checkpoints,
    context_parameters,
    measurements,
    baseline,
)


def check_task(config: RunConfig) -> dict[str, str]:
    """Each check's outcome, up to a problem in one of those that the others rest on."""
    outcomes: dict[str, str] = {}
    law_only = config.baseline.name != DEFAULT_LAW and not hasattr(config.task, "file")
    checks = [baseline] if law_only else list(CHECKS)  # a built-in plant needs no checking
    if config.navigation.implementation:
        checks.insert(-1, navigation)
    # The plant is checked without the navigation, so that neither is blamed for the other.
    bare = replace(config, navigation=NoNavigation())
    for check in checks:
        name = check.__name__.replace("_", " ")
        try:
            with np.errstate(all="ignore"):
                check(config if check in (navigation, baseline) else bare)
        except (Problem, UserError, Crash) as problem:
            outcomes[name] = str(problem)
            if check not in (context_parameters, measurements):
                break
        else:
            outcomes[name] = "ok"
    return outcomes
