"""One step of the network as an ONNX graph with explicit state. docs/exports.md gives the loop around it."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from onnx import ModelProto, TensorProto, helper, numpy_helper

from smf.audio.mulaw import LEVELS
from smf.engine import model_file
from smf.engine.controls import Control
from smf.engine.model import Model
from smf.engine.model_file import CUE_DECAY, CUE_RUN, CUES
from smf.version import __version__

_OPSET, _IR_VERSION = 17, 8  # old enough for any runtime since 2022


class _Graph:
    def __init__(self) -> None:
        self._nodes: list[Any] = []
        self._constants: list[TensorProto] = []

    def node(
        self, kind: str, *inputs: str | np.ndarray, outputs: list[str] | None = None, **attributes: Any
    ) -> str:
        """Arrays among the inputs become constants. Returns the name of the last output."""
        names = [source if isinstance(source, str) else self._constant(source) for source in inputs]
        outputs = outputs or [f"{kind.lower()}_{len(self._nodes)}"]
        self._nodes.append(helper.make_node(kind, names, outputs, **attributes))
        return outputs[-1]

    def _constant(self, array: np.ndarray) -> str:
        name = f"constant_{len(self._constants)}"
        typed = array.astype(np.float32 if array.dtype.kind == "f" else np.int64)
        self._constants.append(numpy_helper.from_array(typed, name))
        return name

    def finish(self, name: str, inputs: dict[str, list[int]], outputs: dict[str, list[int]]) -> ModelProto:
        ends = (
            [helper.make_tensor_value_info(key, TensorProto.FLOAT, shape) for key, shape in shapes.items()]
            for shapes in (inputs, outputs)
        )
        graph = helper.make_graph(self._nodes, name, next(ends), next(ends), self._constants)
        versions = [helper.make_opsetid("", _OPSET)]
        return helper.make_model(
            graph,
            opset_imports=versions,
            ir_version=_IR_VERSION,
            producer_name="smf",
            producer_version=__version__,
        )


def file(model: Model, name: str, credits: str) -> bytes:
    contents = model_file.decode(model.file_bytes)
    graph = _Graph()
    shape = contents.architecture
    _features(graph, model, contents)
    _network(graph, contents)
    state = [shape.layers + bool(shape.cues), 1, shape.hidden]
    inputs = {"taps": [3], "controls": [shape.controls], "phase": [1], "state": state}
    step = graph.finish(
        name.encode(errors="replace").decode(), inputs, {"logits": [1, LEVELS], "next_state": state}
    )
    facts = asdict(contents.coding) | {
        "title": model.title,
        "credits": credits,
        "sample_rate": model.sample_rate,
        "controls": [vars(control) for control in model.controls],
        "has_output_stage": model.full_rate > model.sample_rate,
        "uses_phase": bool(shape.phase_harmonics),
        "scatter_map": contents.scatter_map.round(5).tolist(),
    }
    helper.set_model_props(step, {key: json.dumps(value) for key, value in facts.items()})
    step.doc_string = (
        "One sample of a Sound Model Factory instrument. taps = [last level / 127.5 - 1, last level "
        "expanded from mu-law, 4 * sample], where sample = scale * expanded + emphasis * sample. phase is in "
        "cycles of the pitch control. Start from level 128 and a zero state, draw each level from "
        "softmax(logits), and play the sample. With has_output_stage, the samples are only the carrier: "
        "pass them through smf_voice_shape in C, or Voice.shape in Python."
    )
    return step.SerializeToString()


def _features(graph: _Graph, model: Model, contents: model_file.Contents) -> None:
    """As Network.features, from controls in their own units."""
    shape, gains, position = contents.architecture, contents.feedback_map, _positions(graph, model.controls)
    controls = [graph.node("Sub", graph.node("Mul", position, np.array(2.0)), np.array(1.0))]
    if shape.control_harmonics:
        orders = np.arange(2.0, shape.control_harmonics + 2)
        controls.append(
            graph.node("Div", graph.node("Cos", graph.node("Mul", position, math.pi * orders)), orders)
        )
    taps = graph.node("Slice", "taps", np.array([0]), np.array([shape.taps]))
    parts = [
        graph.node("Mul", taps, _interpolated(graph, position, gains)) if gains.size else taps,
        *([] if contents.events is None else [_cues(graph, position, contents.events, shape.hidden)]),
        graph.node("Reshape", graph.node("Concat", *controls, axis=1), np.array([-1])),
    ]
    if shape.phase_harmonics:
        angles = graph.node("Mul", "phase", 2 * math.pi * np.arange(1.0, shape.phase_harmonics + 1))
        parts += [graph.node("Sin", angles), graph.node("Cos", angles)]
    graph.node("Reshape", graph.node("Concat", *parts, axis=0), np.array([1, 1, -1]), outputs=["features"])


def _cues(graph: _Graph, position: str, events: np.ndarray, hidden: int) -> str:
    """As c/cues.h. The state's last row holds the cues, the node, the time and the samples left."""
    sides, nodes, node = np.array(events.shape[:-1]), events.reshape(-1, events.shape[-1]), graph.node
    marks = np.eye(CUES)[nodes[:, 2::3].astype(int).clip(max=CUES - 1)] * nodes[:, 3::3, None].clip(max=8)
    row = node("Reshape", node("Gather", "state", np.array(-1)), np.array([-1]))
    old, place, time, left = (
        node("Gather", row, np.array(index)) for index in (range(CUES), [CUES], [CUES + 1], [CUES + 2])
    )
    goes_on = node("Greater", left, np.array(0.0))
    along = node("Mul", node("Reshape", position, np.array([-1])), sides - 1.0)
    drawn = node("Floor", node("Add", along, node("RandomUniform", shape=[len(sides)])))
    strides = np.r_[np.cumprod(sides[:0:-1])[::-1], 1.0][:, None]
    place = node("Where", goes_on, place, node("MatMul", node("Min", drawn, sides - 1.0), strides))
    index = node("Cast", place, to=TensorProto.INT64)
    start = node("Floor", node("Mul", node("RandomUniform", shape=[1]), node("Gather", nodes[:, 0], index)))
    time = node("Where", goes_on, node("Add", time, np.array(1.0)), start)
    left = node("Sub", node("Where", goes_on, left, np.array(float(CUE_RUN))), np.array(1.0))
    due = node("Cast", node("Equal", node("Gather", nodes[:, 1::3], index), time), to=TensorProto.FLOAT)
    new = node("Reshape", node("MatMul", due, node("Gather", marks, index)), np.array([-1]))
    cues = node("Add", node("Mul", old, np.array(CUE_DECAY)), new)
    row = node("Concat", cues, place, time, left, np.zeros(hidden - CUES - 3), axis=0)
    node("Reshape", row, np.array([1, 1, -1]), outputs=["next_cues"])
    return cues


def _positions(graph: _Graph, controls: Sequence[Control]) -> str:
    """(controls, 1), as Control.position gives them."""
    low, high, is_log = np.array([(control.min, control.max, control.logarithmic) for control in controls]).T
    values = graph.node("Min", graph.node("Max", "controls", low), high)
    if is_log.any():
        floor = np.where(is_log, low, 1)  # a linear control may be 0 or less, and its logarithm is not used
        logs = graph.node("Mul", graph.node("Log", graph.node("Max", values, floor)), is_log)
        values = graph.node("Add", logs, graph.node("Mul", values, 1 - is_log))
        low, high = (np.where(is_log, np.log(np.maximum(end, floor)), end) for end in (low, high))
    shares = graph.node("Div", graph.node("Sub", values, low), high - low)
    return graph.node("Unsqueeze", shares, np.array([1]))


def _interpolated(graph: _Graph, position: str, grid: np.ndarray) -> str:
    """A grid's value at (controls, 1) positions. Axis by axis, each node is weighed by a triangle."""
    values: str | np.ndarray = grid
    for axis, side in enumerate(grid.shape):
        place = graph.node("Mul", graph.node("Gather", position, np.array(axis)), np.array(side - 1.0))
        apart = graph.node("Abs", graph.node("Sub", place, np.arange(float(side))))
        weights = graph.node("Relu", graph.node("Sub", np.array(1.0), apart))
        values = graph.node("MatMul", weights, graph.node("Reshape", values, np.array([side, -1])))
    return str(values)


def _network(graph: _Graph, contents: model_file.Contents) -> None:
    """From `features` and `state` to `logits` and `next_state`."""
    shape = contents.architecture
    first, *recurrent, last = contents.layers
    order = np.arange(3 * shape.hidden).reshape(3, -1)[[1, 0, 2]].ravel()  # ONNX puts the update gate first
    states = [f"state_{layer}" for layer in range(shape.layers)]
    graph.node("Split", "state", outputs=states + ["last_cues"] * bool(shape.cues), axis=0)
    flow = [graph.node("Relu", graph.node("Add", graph.node("MatMul", "features", first[0]), first[1]))]
    for state, from_input, from_state in zip(states, recurrent[::2], recurrent[1::2], strict=True):
        weights = (weight.T[None, order] for weight, _ in (from_input, from_state))
        biases = np.concatenate([from_input[1][order], from_state[1][order]])[None]
        options: dict[str, Any] = {"hidden_size": shape.hidden, "linear_before_reset": 1}
        flow.append(
            graph.node("GRU", flow[-1], *weights, biases, "", state, outputs=["", f"next_{state}"], **options)
        )
    graph.node("Concat", *flow[1:], *["next_cues"] * bool(shape.cues), outputs=["next_state"], axis=0)
    graph.node("Gemm", graph.node("Flatten", flow[-1]), *last, outputs=["logits"])
