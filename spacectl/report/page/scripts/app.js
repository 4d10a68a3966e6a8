// Draws the page, and keeps its data fresh when there is a server.

import { drawWaitingCharts } from "#page/charts.js";
import { box, chip, dropdown, element, heading, note, present } from "#page/elements.js";
import { groupBy, toggled } from "#page/lists.js";
import { buildModel, valuesOf } from "#page/model.js";
import { choose, data, direction, isLive, selected, title } from "#page/state.js";
import { cases } from "#page/views/cases.js";
import { improvements } from "#page/views/improvement.js";
import { learning } from "#page/views/learning.js";
import { margins } from "#page/views/margins.js";
import { percentiles } from "#page/views/percentiles.js";
import { profiles } from "#page/views/profiles.js";
import { robustness } from "#page/views/robustness.js";
import { runs } from "#page/views/runs.js";
import { scheduler } from "#page/views/scheduler.js";
import { scorecard } from "#page/views/scorecard.js";
import { seeds } from "#page/views/seeds.js";
import { settings } from "#page/views/settings.js";
import { trajectories } from "#page/views/trajectories.js";
import { verification } from "#page/views/verification.js";

const REFRESH_MS = 3000;
const MAIN_VIEWS = [scorecard, cases, trajectories, robustness, margins, verification];
const DETAILS = [learning, seeds, improvements, profiles, percentiles, scheduler, settings, runs];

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
  const pick = (task) => choose({ task, by: null, hidden: {} });
  const menu = dropdown("Task", model.tasks, model.task, pick);
  return model.tasks.length > 1 ? [heading("Task"), menu] : [];
}

/** @param {Model} model */
function metricControls(model) {
  const menu = dropdown(
    "Metric",
    model.metrics,
    model.metric,
    (metric) => choose({ metric }),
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
    return buttons.length > 1 ? [heading(`Show ${key}`), chips(`filter-${key}`, buttons)] : [];
  });
  return [keys.length > 0 && heading("Group by"), chips("group-by", grouping), ...filters];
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

function draw() {
  const model = buildModel();
  const [main, details] = [MAIN_VIEWS, DETAILS].map((views) =>
    views.filter((one) => one.applies?.(model) ?? true),
  );
  const view = [...main, ...details].find((one) => one.name === selected.view) ?? scorecard;
  /** @param {View} one */
  const tab = (one) => chip(one.name, one === view, () => choose({ view: one.name }));
  const counts = groupBy(data.runs, (run) => run.status).map((r) => `${r.length} ${r[0].status}`);
  const grouped = view.controls.includes("groups");
  const { scrollX, scrollY } = window;
  document.title = `${data.title} · spacectl`;
  const names = ["spacectl", data.title, model.task !== data.title && model.task];
  fill("title", [names.filter(Boolean).join(" · ")]);
  fill("status", [`Runs: ${counts.join(", ") || "none yet"}`]);
  fill("tabs", [box("main", main.map(tab)), box("details", "Details:", details.map(tab))]);
  fill("controls", [
    ...taskControls(model),
    ...(view.controls.includes("metric") ? metricControls(model) : []),
    ...(grouped ? groupControls(model) : []),
  ]);
  fill("view", [grouped && poolingWarning(model), ...view.draw(model)]);
  drawWaitingCharts();
  window.scrollTo(scrollX, scrollY);
}

/** @param {string} tag names the data that the page has */
async function refresh(tag) {
  let latest = tag;
  try {
    const response = await fetch("data.json", { headers: { "If-None-Match": tag } });
    // Redrawing would close an open menu, so it waits for the next round.
    if (response.ok && document.activeElement?.tagName !== "SELECT") {
      Object.assign(data, await response.json());
      latest = response.headers.get("ETag") ?? "";
      draw();
    }
  } catch {
    fill("status", ["The server has stopped; this is its last state."]);
    latest = "";
  }
  setTimeout(refresh, REFRESH_MS, latest);
}

document.addEventListener("choice", draw);
draw();
if (isLive) setTimeout(refresh, REFRESH_MS, "");
