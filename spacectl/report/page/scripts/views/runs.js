// Every run, and the reason for each one that failed or cannot be read.

import { heading } from "#page/elements.js";
import { data, title } from "#page/state.js";
import { table } from "#page/tables.js";

/** @type {View} */
export const runs = {
  name: "Runs",
  controls: ["groups"],
  draw(model) {
    const troubled = [...model.runs, ...data.runs.filter((run) => run.values.task == null)].filter(
      (run) => run.error,
    );
    const reasons = troubled.map((run) => [run.run_id, run.status, run.error]);
    const keys = [...model.varying, "seed"];
    const head = ["run", "status", ...keys, "steps", "CPU (s)", ...model.metrics.map(title)];
    head.push("fingerprint", "stale since");
    const rows = model.runs.map((run) => [
      ...[run.run_id, run.status, ...keys.map((key) => run.values[key])],
      ...[run.steps, run.cpu_seconds, ...model.metrics.map((name) => run.summary[name])],
      ...[run.fingerprint, run.stale],
    ]);
    return [
      reasons.length > 0 && heading("Failed or damaged"),
      reasons.length > 0 && table("failures", ["run", "status", "reason"], reasons),
      heading("Runs in view"),
      table("runs", head, rows),
    ];
  },
};
