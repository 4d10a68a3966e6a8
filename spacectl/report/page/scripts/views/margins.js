// What `spacectl margins` saved: a bar for each controller, against its training range.

import {
  axis,
  chart,
  inert,
  LIMIT_COLOUR,
  rowAxis,
  TRAINING_COLOUR,
  verticalLine,
} from "#page/charts.js";
import { box, code, heading, note } from "#page/elements.js";
import { groupBy, unique } from "#page/lists.js";
import { namedRuns } from "#page/model.js";
import { data, title } from "#page/state.js";
import { number, table } from "#page/tables.js";

/** @typedef {Margin & { name: string, test: string, colour: string }} Bar */

const MOST_BARS = 24;

/** @type {View} */
export const margins = {
  name: "Margins",
  controls: ["groups"],
  namesConditions: true,
  draw(model) {
    const bars = namedRuns(model, (run) => run.margins.length).flatMap(({ group, run, name }) => {
      const study = data.studies.find((study) => study.key === run.conditions);
      return run.margins.map((margin) => {
        const share = `in ${number(100 * margin.probability)}% of ${margin.cases} cases`;
        const on = margin.conditions ?? "conditions that its release did not record";
        const test = [margin.requirement, share, `on ${on}`, study?.where && `with ${study.where}`]
          .filter(Boolean)
          .join(" ");
        return { ...margin, stale: margin.stale ?? run.stale, name, test, colour: group.colour };
      });
    });
    if (!bars.length) {
      return [
        note("No run in view has margins. This finds how much delay, gain and noise each takes:"),
        code("spacectl margins OUTPUT"),
      ];
    }
    const requirements = unique(bars.filter((bar) => !bar.stale).map((bar) => bar.test));
    // Bars for different requirements or test conditions do not compare, so they never share a chart.
    const stale = bars.filter((bar) => bar.stale);
    const sets = groupBy(
      bars.filter((bar) => !bar.stale),
      (bar) => JSON.stringify([bar.parameter, bar.test, bar.fingerprint?.split("/")[0]]),
    );
    const rows = [...sets.flat(), ...stale].map((bar) => [
      ...[title(bar.parameter), bar.name, bar.nominal, bar.low, bar.high, unreached(bar)],
      ...[bar.trained_low, bar.trained_high, bar.low_db, bar.high_db, bar.test, bar.cases],
      bar.fingerprint ?? "unknown",
    ]);
    const head = ["parameter", "controller", "nominal", "low", "high", "remark", "trained from"];
    return [
      sets.length > 0 &&
        note(
          `A bar spans the values at which the requirement (${requirements.join("; ")}) still holds, `,
          "as one parameter moves and the others stay dispersed as in the test. ",
          "An arrow means that it held as far as was tried. Grey is the ",
          "training range, and the dashed line the nominal value. These margins are empirical: ",
          "they prove no stability.",
        ),
      ...unique(stale.map((bar) => `${bar.name} has stale margins, since ${bar.stale}.`)).map(
        (text) => box("warning", text),
      ),
      sets.some((set) => set.length > MOST_BARS) &&
        note(`The charts show the first ${MOST_BARS} runs; filter to see others.`),
      box(
        "plots",
        sets.map((set) => figure(set.slice(0, MOST_BARS), requirements.length > 1)),
      ),
      table(
        "margins",
        [...head, "trained to", "low (dB)", "high (dB)", "requirement", "cases", "fingerprint"],
        rows,
      ),
    ];
  },
};

/** @param {Bar} bar */
function unreached(bar) {
  if (bar.stale) return "stale";
  if (bar.low == null) return "fails at nominal";
  const ends = [isOpenBelow(bar) && "low", isOpenAbove(bar) && "high"].filter(Boolean);
  return ends.length ? `no ${ends.join(" or ")} limit found` : "";
}

/**
 * A delay cannot go below its nominal zero, so its bar gets no arrow there.
 * @param {Bar} bar
 */
const isOpenBelow = (bar) => !bar.low_reached && bar.low !== bar.nominal;
/** @param {Bar} bar */
const isOpenAbove = (bar) => !bar.high_reached && bar.high !== bar.nominal;

/**
 * @param {Bar[]} bars
 * @param {boolean} nameRequirement
 */
function figure(bars, nameRequirement) {
  const { parameter, test } = bars[0];
  const traces = bars.map((bar, row) => {
    if (bar.low == null) {
      return {
        ...{ x: [bar.nominal], y: [row], mode: "markers+text", hoverinfo: "skip" },
        ...{ text: [" fails at nominal"], textposition: "middle right", cliponaxis: false },
        marker: { symbol: "x", size: 9, color: LIMIT_COLOUR },
      };
    }
    const open = [isOpenBelow(bar), isOpenAbove(bar)];
    return {
      ...{ x: [bar.low, bar.high], y: [row, row], mode: "lines+markers", hoverinfo: "text" },
      text: inert(`${bar.name}: ${number(bar.low)} to ${number(bar.high)}`),
      line: { color: bar.colour, width: 7 },
      marker: {
        symbol: ["left", "right"].map((way, end) => (open[end] ? `triangle-${way}` : "line-ns")),
        ...{ size: 13, opacity: 1, color: bar.colour, line: { color: bar.colour, width: 2 } },
      },
    };
  });
  const trained = bars.map((bar, row) => ({
    ...{ type: "rect", x0: bar.trained_low, x1: bar.trained_high, y0: row - 0.5, y1: row + 0.5 },
    ...{ fillcolor: TRAINING_COLOUR, line: { width: 0 }, layer: "below" },
  }));
  const nominal = unique(bars.map((bar) => bar.nominal)).map((x) => verticalLine(x, {}));
  const layout = {
    xaxis: axis(""),
    yaxis: rowAxis(bars.map((bar) => bar.name)),
    shapes: [...trained, ...nominal],
    height: 50 + 24 * bars.length,
    margin: { t: 5, r: 20, b: 30, l: 60 },
  };
  const name = title(parameter) + (nameRequirement ? `, for ${test}` : "");
  return box("", heading(name), chart([parameter, test], traces, layout));
}
