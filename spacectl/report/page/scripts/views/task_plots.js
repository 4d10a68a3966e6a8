// What tasks and trainers draw of a whole test, such as the use of the controls.

import { note } from "#page/elements.js";
import { declaredPlots, figuresOf, gallery, isEnvelope, isScheduler } from "#page/plots.js";

/** @type {View} */
export const taskPlots = {
  name: "Plots",
  controls: ["groups"],
  draw(model) {
    const sets = declaredPlots(model, (plot) => !isEnvelope(plot) && !isScheduler(plot));
    if (!sets.length) return [note("The page holds no plot of a run in view.")];
    return [
      note("From each group, one run over all its test cases."),
      ...gallery(sets, (set) => figuresOf(set)),
    ];
  },
};
