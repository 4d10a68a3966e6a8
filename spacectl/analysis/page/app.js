// Draws the page from `data` and `selected`, and keeps `data` fresh when there is a server.

const REFRESH_MS = 3000;
const toggled = (list, value) => (list.includes(value) ? list.filter((item) => item !== value) : [...list, value]);

function controls(model) {
  const heading = (text) => element("h3", {}, text);
  const chips = (name, buttons) => element("div", { className: "chips", id: name }, buttons);
  const keys = [...model.varying, ...(valuesOf(model.all, "seed").length > 1 ? ["seed"] : [])];
  const filters = keys.filter((key) => valuesOf(model.all, key).length > 1).flatMap((key) => {
    const hidden = selected.hidden[key] ?? [];
    const buttons = valuesOf(model.all, key).map((v) => chip(v, !hidden.includes(v), () => (selected.hidden[key] = toggled(hidden, v))));
    return [heading(`Show ${key}`), chips(`filter-${key}`, buttons)];
  });
  const chooseTask = (task) => Object.assign(selected, { task, by: null, hidden: {} });
  return [
    ...(model.tasks.length > 1 ? [heading("Task"), dropdown("Task", model.tasks, model.task, chooseTask)] : []),
    heading("Metric"),
    dropdown("Metric", model.metrics, model.metric, (metric) => Object.assign(selected, { metric, flipped: false }), title),
    chips("direction", [chip(`${model.sign > 0 ? "higher" : "lower"} is better`, false, () => (selected.flipped = !selected.flipped))]),
    keys.length > 0 && heading("Group by"),
    chips("group-by", keys.map((key) => chip(key, model.by.includes(key), () => (selected.by = toggled(model.by, key))))),
    ...filters,
  ];
}

function draw() {
  const model = buildModel();
  const fill = (id, children) => document.getElementById(id).replaceChildren(...children.filter(Boolean));
  const { scrollX, scrollY } = window;
  document.title = `${data.title} · spacectl`;
  fill("title", [["spacectl", data.title, model.task !== data.title && model.task].filter(Boolean).join(" · ")]);
  fill("status", [groupBy(data.runs, (run) => run.status).map((runs) => `${runs.length} ${runs[0].status}`).join(", ")]);
  fill("controls", controls(model));
  fill("answer", answer(model));
  fill("tabs", Object.keys(VIEWS).map((name) => chip(name, name === selected.tab, () => (selected.tab = name))));
  fill("view", VIEWS[selected.tab](model));
  drawWaitingCharts();
  window.scrollTo(scrollX, scrollY);
}

async function refresh(tag = "") {
  try {
    const response = await fetch("data.json", { headers: { "If-None-Match": tag } });
    // Redrawing would close an open menu, so it waits for the next round.
    if (response.ok && document.activeElement.tagName !== "SELECT") {
      [data, tag] = [await response.json(), response.headers.get("ETag")];
      draw();
    }
  } catch {
    document.getElementById("status").textContent = "The server has stopped; this is its last state.";
    tag = "";
  }
  setTimeout(refresh, REFRESH_MS, tag);
}

draw();
if (document.getElementById("data").dataset.live === "True") setTimeout(refresh, REFRESH_MS);
