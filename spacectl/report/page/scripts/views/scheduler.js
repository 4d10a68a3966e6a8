// Which vehicles a training scheduler picked.

import { note } from "#page/elements.js";
import { declaredPlots, gallery, heatmaps, isScheduler } from "#page/plots.js";

/** @type {View} */
export const scheduler = {
  name: "Scheduler",
  controls: ["groups"],
  // The default draws every vehicle alike, which leaves nothing to see.
  applies: (model) => model.all.some((run) => (run.values.scheduler ?? "uniform") !== "uniform"),
  draw: (model) => [
    note("How many episodes training spent on each vehicle (context) of its set, over time."),
    ...gallery(declaredPlots(model, isScheduler), (set) => heatmaps(set)),
  ],
};
