# A policy that was trained elsewhere, as an ONNX file. It learns nothing here.
defaults:
  - /schema/controller@_here_: onnx

file: null # the ONNX model
# action: in [-1, 1], or indices of choices. physical: in the controls' units.
# auto: what the task's Gymnasium environment takes, but physical for spacectl's own exports.
output: auto
command_history: 0 # as it was trained with
