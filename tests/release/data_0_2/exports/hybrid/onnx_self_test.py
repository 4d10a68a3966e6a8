"""Checks the ONNX models in this folder against test_vectors.json. Needs only onnxruntime."""

import json
import sys
from pathlib import Path

import numpy as np
import onnxruntime

FOLDER = Path(__file__).parent
vectors = json.loads((FOLDER / "test_vectors.json").read_text())
failures = 0
for name, model in vectors["models"].items():
    session = onnxruntime.InferenceSession(str(FOLDER / f"{name}.onnx"))
    empty = {x.name: np.zeros((1, x.shape[1]), np.float32) for x in session.get_inputs()}
    result, memory = f"passed {len(vectors['reset'])} vectors", []
    for i, reset in enumerate(vectors["reset"]):
        feed = empty | {key: np.float32([rows[i]]) for key, rows in model["inputs"].items()}
        if memory and not reset:
            feed["memory"] = memory[0]
        output, *memory = session.run(None, feed)
        if not (np.abs(output[0] - model["output"][i]) <= model["tolerance"]).all():
            result, failures = f"FAILED at vector {i + 1}", failures + 1
            break
    print(f"{name}.onnx: {result}")
sys.exit(bool(failures))
