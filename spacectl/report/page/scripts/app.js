// Draws the page, and keeps its data fresh when there is a server.

import { drawWaitingCharts } from "#page/charts.js";
import { box, chip, dropdown, element, heading, note, present } from "#page/elements.js";
import { forgetFailures } from "#page/flights.js";
import { groupBy, toggled, unique } from "#page/lists.js";
import { buildModel, valuesOf } from "#page/model.js";
import { isMenuOpen, keepPlace } from "#page/place.js";
import { choose, data, direction, isLive, medium, ofTask, selected, title } from "#page/state.js";
import { cases } from "#page/views/cases.js";
import { improvements } from "#page/views/improvement.js";
import { learning } from "#page/views/learning.js";
import { margins } from "#page/views/margins.js";
import { overview } from "#page/views/overview.js";
import { percentiles } from "#page/views/percentiles.js";
import { profiles } from "#page/views/profiles.js";
import { robustness } from "#page/views/robustness.js";
import { runs } from "#page/views/runs.js";
import { scheduler } from "#page/views/scheduler.js";
import { scorecard } from "#page/views/scorecard.js";
import { seeds } from "#page/views/seeds.js";
import { settings } from "#page/views/settings.js";
import { stability } from "#page/views/stability.js";
import { taskPlots } from "#page/views/task_plots.js";
import { verification } from "#page/views/verification.js";

const REFRESH_MS = 3000;
const PATIENCE_MS = 60000;
const MOST_NAMED_CONDITIONS = 4;
const MAIN_VIEWS = [overview, scorecard, cases, robustness, margins, stability, verification];
const DETAILS = [
  learning,
  seeds,
  improvements,
  profiles,
  percentiles,
  taskPlots,
  scheduler,
  settings,
  runs,
];

/**
 * @param {string} id
 * @param {Child[]} children
 */
const fill = (id, children) => document.getElementById(id)?.replaceChildren(...present(children));

/**
 * @param {string} id
 * @param {Child[]} buttons
 */
const chips = (id, buttons) => element("div", { className: "chips", id }, buttons);

/** @param {Model} model */
function taskControls(model) {
  /** @param {Value} task */
  const pick = (task) => choose(ofTask(task));
  const menu = dropdown("Task", model.tasks, model.task, pick);
  return model.tasks.length > 1 ? [heading("Task"), menu] : [];
}

/** @param {Model} model */
function metricControls(model) {
  const menu = dropdown(
    "Metric",
    model.metrics,
    model.metric,
    (metric) => choose({ metric, case: null }),
    title,
  );
  const meaning = model.metric === "return" ? "The reward summed over a case; " : "Here ";
  return [heading("Metric"), menu, note(`${meaning}${direction(model.metric)}.`)];
}

/** @param {Model} model */
function groupControls(model) {
  const keys = [...model.varying, ...(valuesOf(model.all, "seed").length > 1 ? ["seed"] : [])];
  const grouping = keys.map((key) =>
    chip(key, model.by.includes(key), () => choose({ by: toggled(model.by, key) })),
  );
  const filters = keys.flatMap((key) => {
    const hidden = selected.hidden[key] ?? [];
    const buttons = valuesOf(model.all, key).map((value) =>
      chip(value, !hidden.includes(value), () =>
        choose({ hidden: { ...selected.hidden, [key]: toggled(hidden, value) } }),
      ),
    );
    return buttons.length > 1
      ? [box("", heading(`Show ${key}`), chips(`filter-${key}`, buttons))]
      : [];
  });
  return [keys.length > 0 && box("", heading("Group by"), chips("group-by", grouping)), ...filters];
}

/**
 * Names the settings that the user's grouping has pooled.
 * @param {Model} model
 */
function poolingWarning(model) {
  const pooled = model.varying.filter((key) =>
    model.groups.some((group) => new Set(group.runs.map((run) => run.values[key])).size > 1),
  );
  const text = `Some groups pool runs that differ in ${pooled.join(", ")}.`;
  return pooled.length > 0 && box("warning", text);
}

/**
 * Which runs a view leaves out, or that it heeds no filter. This is printed, unlike the menus.
 * @param {Model} model
 * @param {boolean} grouped
 */
function filterNote(model, grouped) {
  const hidden = Object.entries(selected.hidden).filter(([, values]) => values.length);
  if (!grouped) {
    const text = "Filters and grouping are off in this view: its verdicts weigh all runs.";
    return (hidden.length > 0 || selected.by != null) && box("warning", text);
  }
  const named = hidden.map(([key, values]) => `${key} ${values.join(", ")}`).join("; ");
  return (
    hidden.length > 0 && note(`${model.runs.length} of ${model.all.length} runs. Hidden: ${named}.`)
  );
}

/**
 * What the runs in view were tested on, and which of them are stale or have failed.
 * @param {Model} model
 */
function evidence({ runs }) {
  const keys = unique(runs.map((run) => run.conditions));
  // Other test cases or edited code read the same in words.
  const tests = groupBy(keys, (key) => data.conditions[key]).map((alike) => {
    const versions = `, in ${alike.length} versions that differ in plant or cases`;
    return data.conditions[alike[0]] + (alike.length > 1 ? versions : "");
  });
  const more = tests.splice(MOST_NAMED_CONDITIONS).length;
  const stale = groupBy(
    runs.filter((run) => run.stale),
    (run) => run.stale,
  );
  const failed = runs.filter((run) => run.status === "failed").length;
  return element(
    "div",
    { id: "evidence" },
    tests.length > 0 &&
      note(`These runs are tested on ${tests.join("; or on ")}`, more ? `; or ${more} more.` : "."),
    stale.map((alike) =>
      box("warning", `${alike.length} run(s) are stale, since ${alike[0].stale}.`),
    ),
    failed > 0 && box("warning", `${failed} run(s) failed, and have no test scores.`),
  );
}

function draw() {
  const restorePlace = keepPlace();
  const model = buildModel();
  const [main, details] = [MAIN_VIEWS, DETAILS].map((views) =>
    views.filter((one) => one.applies?.(model) ?? true),
  );
  const view = [...main, ...details].find((one) => one.name === selected.view) ?? main[0];
  /** @param {View} one */
  const tab = (one) => chip(one.name, one === view, () => choose({ view: one.name }));
  const counts = groupBy(data.runs, (run) => run.status).map((r) => `${r.length} ${r[0].status}`);
  const grouped = view.controls.includes("groups");
  document.title = `${data.title} · spacectl`;
  const names = [
    "spacectl",
    data.title,
    view !== overview && model.task !== data.title && model.task,
    medium.isPaper && view.name,
  ];
  fill("title", [names.filter(Boolean).join(" · ")]);
  fill("status", [`Runs: ${counts.join(", ") || "none yet"}`]);
  fill("tabs", [box("main", main.map(tab)), box("details", "Details:", details.map(tab))]);
  fill("controls", [
    box("", view === overview ? [] : taskControls(model)),
    box("", view.controls.includes("metric") ? metricControls(model) : []),
    element(
      "fieldset",
      { disabled: !grouped },
      view === overview ? [] : groupControls(model),
      !grouped && note("Filters and groups are off in this view."),
    ),
  ]);
  fill("view", [
    filterNote(model, grouped),
    grouped && poolingWarning(model),
    !view.namesConditions && evidence(model),
    ...view.draw(model),
  ]);
  restorePlace();
  drawWaitingCharts();
}

/** @param {boolean} isPaper */
function setMedium(isPaper) {
  if (isPaper === medium.isPaper) return;
  medium.isPaper = isPaper;
  draw();
}

/**
 * @param {string} tag names the data that the page has
 * @param {Date} heard when the server last answered
 */
async function refresh(tag, heard) {
  let [latest, answered] = [tag, heard];
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await fetch("data.json", { headers: { "If-None-Match": tag }, signal });
    if (!response.ok && response.status !== 304) throw new Error(`status ${response.status}`);
    const fresh = response.ok && (await response.json());
    answered = new Date();
    fill("lost", []);
    if (!isMenuOpen() && (forgetFailures() || fresh)) {
      Object.assign(data, fresh);
      latest = response.headers.get("ETag") ?? "";
      draw();
    }
  } catch (error) {
    const cause = error instanceof Error ? error.message : error;
    fill("lost", [
      `The server gives no data (${cause}). This is the state of ${heard.toLocaleString()}.`,
    ]);
  }
  setTimeout(refresh, REFRESH_MS, latest, answered);
}

window.addEventListener("beforeprint", () => setMedium(true));
window.addEventListener("afterprint", () => setMedium(false));
document.addEventListener("redraw", draw);
draw();
if (isLive) setTimeout(refresh, REFRESH_MS, "", new Date());
