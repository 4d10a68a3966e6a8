"""A policy that was trained elsewhere, as an ONNX file."""
