// The plots that tasks and trainers declare, each from one run of a group.

const MOST_PLOTTED_GROUPS = 8;
const DASHES = ["solid", "dash", "dot", "dashdot"];
const isEnvelope = (plot) => plot.table.startsWith("envelope");
const isScheduler = (plot) => plot.table.startsWith("scheduler");

function declaredPlots(model, wanted) {
  const found = model.groups.flatMap((group) => {
    const plots = unique(group.runs.map((run) => run.variant)).flatMap((index) => data.variants[index].plots);
    return groupBy(plots.filter(wanted), (plot) => plot.title).map(([plot]) => ({ group, plot }));
  });
  return groupBy(found, ({ plot }) => plot.title);
}

function declaredView(wanted, whenEmpty) {
  return (model) => {
    const sets = declaredPlots(model, wanted);
    if (!sets.length) return [note(whenEmpty)];
    const figures = sets.flatMap((set) => {
      const shown = set.slice(0, MOST_PLOTTED_GROUPS);
      const { title: heading, kind } = set[0].plot;
      if (kind !== "heatmap") return [element("div", {}, element("h3", {}, heading), overlay(shown))];
      const z = shown.flatMap(({ plot }) => data.tables[plot.data][plot.z]).filter((v) => v != null).sort((a, b) => a - b);
      return shown.map((one) => element("div", {}, element("h3", {}, `${heading}: ${one.group.name}`), heatmapOf(one, z[0], z.at(-1))));
    });
    const more = sets.some((set) => set.length > MOST_PLOTTED_GROUPS) ? ` The first ${MOST_PLOTTED_GROUPS} groups; filter to see others.` : "";
    const drawn = unique(sets.filter(([{ plot }]) => plot.kind !== "heatmap").flatMap((set) => set.slice(0, MOST_PLOTTED_GROUPS).map(({ group }) => group)));
    return [note(`One run of each group.${more}`), colourKey(drawn), element("div", { className: "plots" }, figures)];
  };
}

function heatmapOf({ group, plot }, zmin, zmax) {
  const columns = data.tables[plot.data];
  const colorbar = { title: { text: inert(title(plot.z)), side: "right" } };
  const trace = { type: "heatmap", x: columns[plot.x], y: columns[plot.y[0]], z: columns[plot.z], zmin, zmax, colorscale: "Viridis", colorbar };
  return chart([plot.title, group.name], [trace], { xaxis: axis(title(plot.x)), yaxis: axis(title(plot.y[0])) });
}

function overlay(set) {
  const first = set[0].plot;
  const several = first.y.length > 1;
  const traces = set.flatMap(({ group, plot }) => {
    const columns = data.tables[plot.data];
    const curves = groupBy(columns[plot.x].keys(), (row) => (plot.group && plot.kind === "line" ? columns[plot.group][row] : 0));
    // Several signals of several episodes would be a tangle, so those plots show the first episode.
    const shown = several && plot.group === "episode" ? curves.slice(0, 1) : curves;
    return plot.y.map((name, i) => {
      const pick = (column) => shown.flatMap((rows) => [...rows.map((row) => columns[column][row]), ...(plot.kind === "line" ? [null] : [])]);
      const label = inert(several ? `${group.name}: ${title(name)}` : group.name);
      const trace = { name: label, showlegend: false, x: pick(plot.x), y: pick(name), marker: { color: group.colour, size: 4 } };
      if (plot.kind === "bar") return { ...trace, type: "bar", marker: { color: group.colour, pattern: { shape: ["", "/", "."][i % 3] } } };
      const line = { color: group.colour, dash: several ? DASHES[i % DASHES.length] : group.dash, width: plot.z ? 4 : 1.5 };
      const mode = plot.kind === "scatter" ? "markers" : "lines";
      return { ...trace, mode, line, opacity: mode === "markers" ? 0.6 : 1, ...(plot.z && { type: "scatter3d", z: pick(plot.z) }) };
    });
  });
  // Colour tells the group, as in the view's key. Only the signals need a legend here.
  if (several && first.kind === "line" && !first.z) {
    const key = (name, i) => ({ x: [null], y: [null], mode: "lines", name: inert(title(name)), line: { color: "#000", width: 1.5, dash: DASHES[i % DASHES.length] } });
    traces.push(...first.y.map(key));
  }
  const axes = { xaxis: axis(title(first.x)), yaxis: axis(first.y_title) };
  const frame = first.z ? { scene: { ...axes, zaxis: axis(title(first.z)), aspectmode: "cube", camera: { eye: { x: 1.6, y: 1.6, z: 0.9 }, center: { z: -0.2 } } }, margin: { t: 0, r: 0, b: 0, l: 0 } } : axes;
  return chart(first.title, traces, { ...frame, showlegend: several, legend: { itemclick: false, orientation: "h", x: 0, y: 1.02, yanchor: "bottom" } });
}
