"""Trace the on-board objects of a control loop through one period, as five C functions."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.architectures.controllers import Classical
from spacectl.control.loop import ControlLoop
from spacectl.control.network import memory_size
from spacectl.control.policy import Policy
from spacectl.export.gnc.interface import Interface
from spacectl.export.gnc.memory import Field, Memory
from spacectl.export.gnc.user_c import UserC
from spacectl.export.translate.calls import call_c, is_traceable, tracing
from spacectl.export.translate.emit import check_known, emit
from spacectl.export.translate.graph import Graph, Node, needed
from spacectl.export.translate.traced import Traced
from spacectl.export.translate.unit import Unit
from spacectl.export.translate.values import Kind, Place, Untranslatable
from spacectl.tasks.outside.c_code.functions import CFunctions
from spacectl.tasks.prediction import REMEMBERED_STEPS, PredictingLaw

_ROW = np.zeros(1, int)
_PARAMETERS = ("state", "parameters", "input", "output", "report")
_ADD_ON_BOARD = "Give the task an `on_board` part, as the one that `spacectl new-task` writes has"
Outputs = dict[str, Any]


@dataclass(frozen=True)
class Stages:
    interface: Interface
    # The lines of start, sense, control, allocate and report.
    bodies: dict[str, list[str]]
    fields: list[Field]
    # Those in which NaN or infinity is a fault. The Python itself puts such into the others.
    finite_fields: list[Field]
    user_c: list[UserC]


def trace(config: RunConfig, policy: Policy | None, unit: Unit) -> Stages:
    if config.controller.name == "onnx":
        raise Untranslatable("an ONNX model has no C here. Use a tool that compiles ONNX")
    loops = ControlLoop(config, 1, "test"), ControlLoop(config, 3, "test")
    with closing(loops[0].task), closing(loops[1].task):
        if policy:
            for loop in loops:
                loop.attach(policy)
        task = loops[0].task
        if task.without_avionics or not task.declared_measurements:
            raise Untranslatable(
                f"task={config.task.name} declares no measurements, so it does not say what a "
                f"flight computer would read. {_ADD_ON_BOARD * (not task.without_avionics)}".strip(
                    ". "
                )
            )
        if task.declared_actuators and not task.on_board:
            raise Untranslatable(
                f"the task shares out its controls within its step. {_ADD_ON_BOARD}"
            )
        try:
            return _Tracer(
                *loops, policy if policy and policy.actions.names else None, unit
            ).stages()
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            places = [Place(f.filename, f.lineno or 0) for f in frames if is_traceable(f.filename)]
            cause = error.__cause__ if isinstance(error.__cause__, Untranslatable) else error
            if isinstance(cause, Untranslatable):
                raise Untranslatable(
                    cause.why, cause.place or next(reversed(places), None)
                ) from error
            if not places:
                raise
            raise Untranslatable(
                f"this cannot be traced ({type(error).__name__}: {error}). Write it with plain "
                "NumPy, or move it into a @kernel",
                places[-1],
            ) from error


class _Tracer:
    """It takes `loop` apart. Its calls are in ControlLoop's order, as the replay checks."""

    def __init__(self, loop: ControlLoop, larger: ControlLoop, policy: Policy | None, unit: Unit):
        self.loop, self.task, self.policy, self.unit = loop, loop.task, policy, unit
        self.interface = Interface.of(loop, policy)
        self.graph, self.memory = Graph(unit), Memory()
        self.user_c: list[UserC] = []
        self._fit(loop, larger)

    def _fit(self, loop: ControlLoop, larger: ControlLoop) -> None:
        task: Any = loop.task
        memory, interface = self.memory, self.interface
        for each in (loop, larger):
            each.task.sensor_stage = SimpleNamespace()  # type: ignore[assignment]
            each.task.actuator_stage = None
        self.own = task.sensor_stage
        self.own.reading = np.zeros((1, len(interface.measured)))
        self.own.memory = np.zeros((1, memory_size(self.policy.layers) if self.policy else 0), "f4")
        task.sense = self._sense
        memory.keep(task.steps, "steps", "The periods since gnc_reset")
        memory.keep(task.sent_controls, "sent_controls", "The last controls")
        memory.keep(self.own.reading, "measured", "The last measurements")
        if self.own.memory.size:
            memory.keep(self.own.memory, "network_memory", "The network's recurrent state")
        if task.on_board:
            memory.keep(task.observation, "observation", "OnBoard.observe")
            for name in ("guidance", "handover"):
                if getattr(interface, name):
                    memory.stand_for(getattr(task.on_board, name), interface.buffer(name))
        else:
            memory.refuse(task.observation, f"the task observes within its step. {_ADD_ON_BOARD}")
        for classical in (loop.controller, loop.supervisor and loop.supervisor.standby):
            if isinstance(classical, Classical):
                memory.stand_for(classical.gains, interface.buffer("gains"))
        if task.navigation_stage:
            memory.leave_out(task.navigation_stage.read_at)

        def parts(of: ControlLoop) -> dict[str, Any]:
            return {
                "navigation": of.task.navigation_stage,
                "on_board": of.task.on_board,
                "controller": of.controller,
                "supervisor": of.supervisor,
                "safety": of.safety,
                "actions": of.actions,
            }

        for part in _objects(list(parts(loop).values()), {id(task)}):
            self._adapt(part)
        memory.adopt(self.own)
        memory.find_plant(task, larger.task, list(parts(loop).values()))
        for (name, part), other in zip(parts(loop).items(), parts(larger).values(), strict=True):
            memory.find(part, other, name, True)

    def _adapt(self, part: Any) -> None:
        if isinstance(part, PredictingLaw):  # prediction_s may be replaced, or scheduled
            vars(part)["_longest_delay"] = lambda steps: REMEMBERED_STEPS
        if isinstance(part, CFunctions):
            self.user_c.append(code := UserC(self.loop.config, part, self.unit))
            self.memory.leave_out(part.library)
            vars(part)["step"] = lambda *args: code.traced_step(self.graph, *args)

    def stages(self) -> Stages:
        runs: dict[str, Callable[[], Outputs]] = {
            "start": self._start,
            "sense": self._next_reading,
            "control": self._control,
            "allocate": self._allocate,
            "report": self._report,
        }
        traces = {name: self._explore(run) for name, run in runs.items()}
        if unchanged := [field for field in self.memory.fields if _keeps(field, traces)]:
            self.memory.freeze(unchanged)
            traces = {name: self._explore(run) for name, run in runs.items()}
        fields = self._in_use(traces)
        outputs = {name for trace in traces.values() for name in trace if name.startswith(">")}
        controls = self.interface.buffer("controls")
        same = [(controls, i) for i in range(controls.size)]
        allocates = [node.value for node in traces["allocate"][">command"]] != same
        interface = replace(self.interface, report=tuple(self.report_names), allocates=allocates)
        buffers = {name: interface.buffer(name[1:]) for name in outputs}
        buffers |= {field.name: field.buffer for field in fields}
        bodies, unbounded = {}, set()
        for stage, trace in traces.items():
            stores = {buffers[name]: nodes for name, nodes in trace.items() if name in buffers}
            check_known([node for nodes in stores.values() for node in nodes])
            bodies[stage] = emit(self.unit, stores, _PARAMETERS)
            unbounded |= {
                buffer for buffer, nodes in stores.items() if any(map(_is_not_finite, nodes))
            }
        finite = [
            field
            for field in fields
            if field.buffer.kind in (Kind.REAL, Kind.SINGLE) and field.buffer not in unbounded
            if np.isfinite(field.start).all()
        ]
        return Stages(interface, bodies, fields, finite, self.user_c)

    def _explore(self, run: Callable[[], Outputs]) -> dict[str, list[Node]]:
        """Each field's nodes by its name, and each output's by its name after a >."""
        self.graph = graph = Graph(self.unit)

        def once() -> dict[str, list[Node]]:
            self.memory.install(graph)
            outputs = {f">{k}": Traced.of(graph, v, Kind.REAL).nodes for k, v in run().items()}
            return self.memory.collect(graph) | outputs

        Untranslatable.latest = None
        with self.memory.watched():
            try:
                with tracing(graph, self.memory.namespaces()), np.errstate(all="ignore"):
                    found = graph.explore(once)
            finally:
                self.memory.restore()
        if Untranslatable.latest:  # the traced code caught it, so only its fallback was traced
            raise Untranslatable.latest
        return found

    def _in_use(self, traces: dict[str, dict[str, list[Node]]]) -> list[Field]:
        """The fields on which an output ever depends."""
        names, count = {"steps", "sent_controls"}, 0
        while count != len(names):
            count = len(names)
            results = [
                node
                for trace in traces.values()
                for name, nodes in trace.items()
                if name in names or name.startswith(">")
                for node in nodes
            ]
            read = {node.value[0] for node in needed(results) if node.operation == "load"}
            names |= {field.name for field in self.memory.fields if field.buffer in read}
        return [field for field in self.memory.fields if field.name in names]

    def _input(self, name: str) -> Any:
        buffer = self.interface.buffer(name)
        return Traced.loading(self.graph, buffer, (1, buffer.size))

    def _sense(self, rows: np.ndarray | None = None) -> Any:
        """In place of Task.sense."""
        self.own.reading[:] = self._input("measured")
        if stage := self.task.navigation_stage:
            stage.read_at[:] = -1
            stage.read(_ROW, _ROW + (not self.is_first), self.own.reading, self.task.sent_controls)
        return self.task.measured()

    def _start(self) -> Outputs:
        loop, task, self.is_first = self.loop, self.task, True
        task.steps[:] = task.sent_controls[:] = 0
        if task.on_board:
            task.start_on_board(_ROW)
        else:
            task.sense(_ROW)
        for part in (loop.controller, loop.controller.history, loop.supervisor, loop.safety):
            if part:
                part.reset(_ROW)
        return {}

    def _next_reading(self) -> Outputs:
        task, self.is_first = self.task, False
        if history := self.loop.controller.history:  # so that the caller may correct what was sent
            history.add(task.sent_controls)
        if task.on_board:
            task.step_on_board()
        else:
            task.sense()
        return {}

    def _control(self) -> Outputs:
        loop, task, found = self.loop, self.task, {}
        outputs: Any = np.empty((1, 0))
        if self.policy:
            found["observation"] = observation = loop.controller.observe()
            found["network"] = scores = self._network(observation)
            outputs = loop.actions.values(loop.actions.best(scores))
        if loop.supervisor and self.policy:
            controls = loop.supervisor.controls(observation, outputs)
        else:
            controls = loop.controller.controls(outputs)
        task.sent_controls[:] = found["controls"] = loop.safety.apply(controls)
        task.steps += 1
        vars(loop.controller).pop("observed", None)  # a hybrid's note, from observe to controls
        return found

    def _network(self, observation: Any) -> Any:
        scores = Traced.of(self.graph, np.zeros((1, len(self.interface.network)), np.float32))
        arrays = {"observation": Traced.of(self.graph, observation, Kind.SINGLE), "scores": scores}
        if not self.own.memory.size:
            text = "run_network(parameters->weights, {observation}, {scores})"
            return call_c(self.graph, text, arrays, ["scores"])[0]
        text = "run_network(parameters->weights, {observation}, {scores}, {memory})"
        arrays["memory"] = self.own.memory
        scores, self.own.memory[:] = call_c(self.graph, text, arrays, ["scores", "memory"])
        return scores

    def _allocate(self) -> Outputs:
        task, controls = self.task, self._input("controls")
        return {
            "command": task.on_board.allocate(controls, task.measured())
            if task.on_board
            else controls
        }

    def _report(self) -> Outputs:
        """Named as ControlLoop.episodes names them."""
        loop = self.loop
        guard = loop.supervisor.metrics() if loop.supervisor else {}
        safety = loop.safety.metrics()
        figures = guard | safety
        for name in sorted(guard.keys() & safety.keys()):
            figures[f"supervisor_{name}"] = guard[name]
            figures[f"{loop.config.safety.name}_{name}"] = safety[name]
        self.report_names = list(figures)
        return {"report": list(figures.values())} if figures else {}


def _objects(values: list[Any], seen: set[int]) -> Iterator[Any]:
    """All that can be reached through attributes, as far as it holds state."""
    for value in values:
        if id(value) not in seen and hasattr(value, "get_state"):
            seen.add(id(value))
            yield value
            yield from _objects(list(vars(value).values()), seen)


def _keeps(field: Field, traces: dict[str, dict[str, list[Node]]]) -> bool:
    """Whether nothing ever changes it."""
    loads = [(field.buffer, i) for i in range(field.buffer.size)]
    return all([node.value for node in trace[field.name]] == loads for trace in traces.values())


def _is_not_finite(node: Node) -> bool:
    if node.operation == "where":
        return any(map(_is_not_finite, node.args[1:]))
    return node.operation == "constant" and not np.isfinite(node.value)
