"""The code and the YAML of a new task, from an FMU's description of itself."""

import json
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from spacectl.errors import UserError, warn
from spacectl.tasks.outside.fmu.model import HUGE, Model, Variable, read_model

TEMPLATE = Path(__file__).with_name("task")
_MOST_PARAMETERS = 50
_MOST_GAINS = 12
_MOST_STEPS = 1000
# Columns of the result tables, and words that YAML reads as something else.
_TAKEN = ("episode", "t_s", "return", "success", "context", "episode_steps", "diverged", "name")
_YAML_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")


def template_values(fmu: Path) -> dict[str, str]:
    """What task.py.in and task.yaml.in leave open, but for the task's name."""
    model = read_model(fmu)
    inputs, outputs = model.having("input"), model.having("output")
    if fixed := [v for v in inputs if v.items and _limits(v)[0] == _limits(v)[1]]:
        names = ", ".join(each.name for each in fixed)
        warn(f"The values of {names} are not consecutive, so they are no controls.")
        inputs = [each for each in inputs if each not in fixed]
    if not (inputs and outputs):
        raise UserError(
            f"{fmu} has {len(inputs)} numeric inputs and {len(outputs)} outputs, but a controller "
            "needs at least one of each. Export the plant alone, with ports for its commands and "
            "its measurements."
        )
    parameters = [each for each in model.having("parameter") if each.settable and not each.is_whole]
    # A context is finite. Left out, an infinite limit stays as the FMU has it.
    parameters = [each for each in parameters if math.isfinite(each.start)]
    if len(parameters) > _MOST_PARAMETERS:
        warn(f"Of {len(parameters)} parameters, the first {_MOST_PARAMETERS} are in the YAML.")
        del parameters[_MOST_PARAMETERS:]
    if unlimited := [each.name for each in inputs if None in (each.low, each.high)]:
        warn(f"The FMU gives no limits for {', '.join(unlimited)}. Set them in task.fmu.inputs.")
    keys = _keys([*inputs, *outputs, *parameters])
    dt_s, substeps, max_steps = _timing(model)
    pairs = [(u, y) for u in inputs for y in outputs]
    if len(pairs) > _MOST_GAINS:
        pairs = list(zip(inputs, outputs, strict=False))

    def entries(variables: Iterable[Variable], **fields: Callable[[Variable], float]) -> str:
        lines = []
        for each in variables:
            values = [f"{key}: {_yaml(get(each))}" for key, get in fields.items()]
            lines.append(f"{keys[each]}: {{variable: {_yaml(each.name)}, {', '.join(values)}}}")
        return _block(lines, 6)

    varied = [each for each in parameters if 0 < abs(each.start) < HUGE][:1]
    return {
        "dt_s": _yaml(dt_s),
        "substeps": str(substeps),
        "max_steps": str(max_steps),
        "inputs": entries(inputs, low=lambda v: _limits(v)[0], high=lambda v: _limits(v)[1]),
        "outputs": entries(outputs, noise=lambda v: 0.0),
        "parameters": entries(parameters, nominal=lambda v: v.start),
        "gains": _block((f"{keys[u]}__{keys[y]}: {_yaml(_gain(u, y))}" for u, y in pairs), 4),
        "envelope": _block((f"{keys[p]}: {{uniform: {_yaml(_around(p))}}}" for p in varied), 6),
        "first_input": keys[inputs[0]],
        "first_output": keys[outputs[0]],
        "example_start": json.dumps(_example_start(model)),
    }


def _keys(variables: list[Variable]) -> dict[Variable, str]:
    """Names that can stand in an override, ending in their units."""
    keys: dict[Variable, str] = {}
    for variable in variables:
        unit = re.sub(r"[^A-Za-z0-9]", "", variable.unit.replace("/", "p"))
        key = re.sub(r"[^A-Za-z0-9]+", "_", variable.name).strip("_")
        if unit not in ("", "1") and not key.lower().endswith(f"_{unit.lower()}"):
            key += f"_{unit}"
        if not key[:1].isalpha() or key in _TAKEN or key.lower() in _YAML_WORDS:
            key = f"fmu_{key}".rstrip("_")
        free = (key + f"_{count}" * (count > 1) for count in range(1, len(variables) + 1))
        keys[variable] = next(each for each in free if each not in keys.values())
    return keys


def _timing(model: Model) -> tuple[float, int, int]:
    """The controller's step, the FMU's steps in it, and an episode's steps."""
    span_s = max((model.stop_time_s or 0.0) - model.start_time_s, 0.0)
    step_s = model.step_s or span_s / 100 or 1.0
    if model.internal_step_s:
        step_s = max(round(step_s / model.internal_step_s), 1) * model.internal_step_s
    steps = max(round(span_s / step_s), 1) if span_s else 100
    substeps = math.ceil(steps / _MOST_STEPS)
    return float(f"{substeps * step_s:.12g}"), substeps, steps // substeps


def _limits(variable: Variable) -> tuple[float, float]:
    if variable.items:  # up to the first value that the enumeration skips
        items = [v for v in variable.items if variable.allowed[0] <= v <= variable.allowed[1]]
        return items[0], next(item for item in items if item + 1 not in items)
    reach = abs(variable.nominal or 1.0)
    start = variable.start if abs(variable.start) < HUGE else 0.0
    low = min(start, variable.high or 0.0) - reach
    low = low if variable.low is None else variable.low
    return low, max(start, low) + reach if variable.high is None else variable.high


def _gain(control: Variable, output: Variable) -> float:
    """An output of its nominal size calls for a full command."""
    low, high = _limits(control)
    return float(f"{(high - low) / 2 / abs(output.nominal or 1.0):.3g}")


def _around(parameter: Variable) -> list[float]:
    low, high = parameter.allowed
    ends = (float(f"{share * parameter.start:.6g}") for share in (0.8, 1.2))
    return sorted(min(max(end, low), high) for end in ends)


def _example_start(model: Model) -> str:
    variables = (each for kind in ("output", "local", "parameter") for each in model.having(kind))
    inputs = {each.key for each in model.having("input")}
    usable = (v for v in variables if v.settable and not v.is_guess and v.key not in inputs)
    return next((each.name for each in usable), "x0")


def _block(lines: Iterable[str], indent: int) -> str:
    return "".join(f"\n{' ' * indent}{line}" for line in lines) or " {}"


def _yaml(value: object) -> str:
    """JSON is YAML, but for 1e-05, which YAML 1.1 reads as text; and ${ would be interpolated."""
    text = json.dumps(value)
    if isinstance(value, str):
        return text.replace("${", "\\\\${")
    return re.sub(r"(?<![\d.])(\d+)e", r"\1.0e", text)
