"""A policy as an ONNX model, in operators old and plain enough for embedded runtimes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import compose, helper, numpy_helper

from spacectl.control.actions import ActionMap
from spacectl.control.network import ONNX_OPSET, Layer, memory_size
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.export.weight_file import choice_values
from spacectl.export.whole_controller import WholeController
from spacectl.version import VERSION

OPSET = 13
IR_VERSION = 7


def onnx_model(policy: Policy, metadata: Mapping[str, str]) -> bytes:
    """`observation` gives `output`. A recurrent policy also turns `memory` into `next_memory`."""
    graph = _Graph()
    output = graph.policy(policy, "observation")
    inputs = {"observation": len(policy.observation_names)}
    return graph.model(inputs, output, "output", len(policy.actions.names), metadata)


def controller_model(policy: Policy, whole: WholeController, metadata: Mapping[str, str]) -> bytes:
    """As c/policy_controller.c. `memory` holds the past commands after any recurrent state."""
    graph, controls = _Graph(), len(whole.controls)
    node, inputs, seen = graph.node, {"observation": len(whole.observations)}, ["observation"]

    def limited(command: str) -> str:
        return node("Min", node("Max", command, whole.low), whole.high)

    def share(command: str) -> str:
        return node("Div", node("Sub", limited(command), whole.centre), whole.half_range)

    if whole.uses_baseline:
        inputs["baseline_command"] = controls
        seen.append(share("baseline_command"))
    kept = []
    if whole.history:
        inputs["last_command"] = controls
        start, size = memory_size(policy.layers), whole.history * controls
        has_stepped = graph.columns("memory", start + size, 1)
        newest = node("Mul", share("last_command"), has_stepped)
        joined = node("Concat", newest, graph.columns("memory", start, size), axis=1)
        seen.append(graph.columns(joined, 0, size))
        kept = [seen[-1], node("Max", has_stepped, 1.0)]
    output = graph.policy(policy, node("Concat", *seen, axis=1))
    if kept:
        graph.states += kept
        graph.memory_used += whole.history * controls + 1

    if whole.gives_gains:
        factors = node("Exp", node("Mul", output, np.log(10) / 20))
        output = node("Mul", factors, list(whole.gains.values()))
    elif whole.uses_baseline:
        output = limited(node("Add", limited("baseline_command"), output))
    else:
        output = limited(output)
    name = "gains" if whole.gives_gains else "command"
    return graph.model(inputs, output, name, len(whole.output_names), metadata)


def _batch(name: str, size: int) -> Any:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["batch", size])


class _Graph:
    """Tensors are known by name. Any other input of a node becomes a float32 constant."""

    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []
        self.states: list[str] = []
        self.memory_used = 0
        self.opset = OPSET

    def constant(self, values: ArrayLike, dtype: type = np.float32) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(values, dtype), name))
        return name

    def node(self, operator: str, *inputs: ArrayLike, **attributes: Any) -> str:
        names = [x if isinstance(x, str) else self.constant(x) for x in inputs]
        name = f"{operator.lower()}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [name], **attributes))
        return name

    def policy(self, policy: Policy, x: str) -> str:
        scaling = policy.normaliser
        x = self.node("Div", self.node("Sub", x, scaling.mean), scaling.std)
        x = self.network(policy.layers, self.node("Clip", x, -scaling.limit, scaling.limit))
        return self.actions(policy.actions, x)

    def model(
        self, sizes: Mapping[str, int], x: str, name: str, size: int, metadata: Mapping[str, str]
    ) -> bytes:
        """With inputs of these `sizes`, and `x` as its output under `name`."""
        self.nodes.append(helper.make_node("Identity", [x], [name]))
        inputs, outputs = [_batch(*each) for each in sizes.items()], [_batch(name, size)]
        if self.states:
            self.nodes.append(helper.make_node("Concat", self.states, ["next_memory"], axis=1))
            inputs.append(_batch("memory", self.memory_used))
            outputs.append(_batch("next_memory", self.memory_used))
        model = helper.make_model(
            helper.make_graph(self.nodes, "policy", inputs, outputs, self.constants),
            opset_imports=[helper.make_opsetid("", self.opset)],
            ir_version=IR_VERSION + (self.opset > OPSET),
            producer_name="spacectl",
            producer_version=VERSION,
        )
        helper.set_model_props(model, dict(metadata))
        onnx.checker.check_model(model, full_check=True)
        return bytes(model.SerializeToString())

    def network(self, layers: list[Layer], x: str) -> str:
        for layer in layers:
            x = self._layer(layer, x)
        return x

    def actions(self, actions: ActionMap, x: str) -> str:
        if not actions.discrete:
            scaled = self.node("Mul", self.node("Clip", x, -1.0, 1.0), actions.half_range)
            return self.node("Add", scaled, actions.centre)
        chosen = []
        for values, start in zip(choice_values(actions), actions.edges[:-1], strict=True):
            best = self.node("ArgMax", self.columns(x, start, len(values)), axis=1)
            chosen.append(self.node("Gather", values, best))
        return self.node("Concat", *chosen, axis=1)

    def _layer(self, layer: Layer, x: str) -> str:
        node = self.node
        match layer["kind"]:
            case "dense":
                return node("Gemm", x, layer["weight"], layer["bias"], transB=1)
            case "tanh" | "relu" | "elu" as kind:
                return node(kind.title(), x)
            case "silu":
                return node("Mul", x, node("Sigmoid", x))
            case "layer_norm":
                centred = node("Sub", x, node("ReduceMean", x, axes=[1]))
                variance = node("ReduceMean", node("Mul", centred, centred), axes=[1])
                unit = node("Div", centred, node("Sqrt", node("Add", variance, layer["epsilon"])))
                return node("Add", node("Mul", unit, layer["weight"]), layer["bias"])
            case "l1_norm":
                mean = node("ReduceMean", node("Abs", x), axes=[1])
                return node("Div", x, node("Max", mean, layer["epsilon"]))
            case "select":
                return node("Gather", x, self.constant(layer["indices"], np.int64), axis=1)
            case "gru":
                return self._gru(layer, x)
            case "onnx":
                return self._inlined(layer, x)
            case "parallel":
                return node("Concat", *(self.network(b, x) for b in layer["branches"]), axis=1)
            case kind:
                raise UserError(f"A layer of kind '{kind}' cannot be exported. Upgrade spacectl.")

    def _inlined(self, layer: Layer, x: str) -> str:
        """A user's network, which is ONNX already."""
        model = onnx.load_from_string(layer["model"].tobytes())
        graph, given = compose.add_prefix_graph(model.graph, f"own_{len(self.nodes)}_"), [x]
        if layer["memory"]:
            given.append(self.columns("memory", self.memory_used, layer["memory"]))
            self.memory_used += layer["memory"]
            self.states.append(graph.output[1].name)
        for source, target in zip(given, graph.input, strict=True):
            self.nodes.append(helper.make_node("Identity", [source], [target.name]))
        self.nodes += graph.node
        self.constants += graph.initializer
        self.opset = ONNX_OPSET
        return str(graph.output[0].name)

    def _gru(self, layer: Layer, x: str) -> str:
        node, size = self.node, memory_size([layer])
        state = self.columns("memory", self.memory_used, size)
        self.memory_used += size
        from_input = node("Gemm", x, layer["input_weight"], layer["input_bias"], transB=1)
        from_state = node("Gemm", state, layer["memory_weight"], layer["memory_bias"], transB=1)
        both = node("Add", from_input, from_state)
        reset, update = (node("Sigmoid", self.columns(both, at, size)) for at in (0, size))
        recalled = node("Mul", reset, self.columns(from_state, 2 * size, size))
        candidate = node("Tanh", node("Add", self.columns(from_input, 2 * size, size), recalled))
        kept = node("Mul", update, node("Sub", state, candidate))
        self.states.append(node("Add", candidate, kept))
        return self.states[-1]

    def columns(self, x: str, start: int, count: int) -> str:
        start_stop_axis = (self.constant([i], np.int64) for i in (start, start + count, 1))
        return self.node("Slice", x, *start_stop_axis)
