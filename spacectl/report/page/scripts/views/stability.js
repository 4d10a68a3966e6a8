// What `spacectl stability` saved: each loop's margins, the worst over its cases.

import { box, code, element, note } from "#page/elements.js";
import { groupBy, unique } from "#page/lists.js";
import { namedRuns } from "#page/model.js";
import { table } from "#page/tables.js";

const HEAD = [
  ...["controller", "loop", "at (s)", "verdict", "gain margin (dB)", "phase margin (deg)"],
  ...["delay margin (s)", "modulus margin", "disk margin", "worst case", "fingerprint"],
];

/** @param {Loop} loop */
function verdict({ stable, stale }) {
  const word = stable == null ? "undecided" : stable ? "stable" : "unstable";
  return stale ? `stale, was ${word}` : word;
}

/** @type {View} */
export const stability = {
  name: "Stability",
  controls: ["groups"],
  namesConditions: true,
  draw(model) {
    const loops = namedRuns(model, (run) => run.stability.length).flatMap(({ run, name }) =>
      run.stability.map((loop) => ({ ...loop, stale: loop.stale ?? run.stale, name })),
    );
    if (!loops.length) {
      return [
        note("No run in view has been linearised. This finds each loop's gain and phase margins:"),
        code("spacectl stability OUTPUT"),
      ];
    }
    const sets = groupBy(loops, (one) => `${one.conditions} ${one.fingerprint.split("/")[0]}`);
    return sets.map((set, place) => {
      const current = groupBy(
        set.filter((one) => !one.stale),
        (one) => one.name,
      );
      const stable = current.filter((own) => own.every((one) => one.stable)).length;
      const warnings = set.flatMap(({ name, note, stale }) => [
        ...(note ? [`${name}: ${note}`] : []),
        ...(stale ? [`${name} has stale results, since ${stale}.`] : []),
      ]);
      const rows = set.map((one) => [
        ...[
          one.name,
          one.loop,
          one.at_s ?? "hold",
          verdict(one),
          one.gain_margin_db,
          one.phase_margin_deg,
        ],
        ...[
          one.delay_margin_s,
          one.modulus_margin,
          one.disk_margin,
          one.worst_case,
          one.fingerprint,
        ],
      ]);
      return element(
        "section",
        { className: "study" },
        element(
          "h2",
          {},
          current.length ? `${stable} of ${current.length} are stable in every loop` : "Stale",
        ),
        note(`Linearised on ${set[0].conditions}. Each figure is the worst over the cases.`),
        unique(warnings).map((text) => box("warning", text)),
        table(`stability-${place + 1}`, HEAD, rows),
      );
    });
  },
};
