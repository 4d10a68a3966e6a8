// The top of the page: which controller wins, by how much, and how sure that is.

const ENOUGH_SEEDS = 5;
const MOST_VERDICTS = 3;

// One verdict for each set of test cases, since scores on different cases do not compare.
function answer(model) {
  const sets = groupBy(scored(model.runs, model.metric), (run) => run.conditions);
  if (!sets.length) return [element("h2", {}, "No finished run is in view"), note("The Runs tab shows what each is doing.")];
  const compares = (set) => set.some(isBaseline) && !set.every(isBaseline);
  sets.sort((a, b) => compares(b) - compares(a) || b.length - a.length);
  const ofTheTest = (key) => /^(task\.|dynamics|randomization|evaluation)/.test(key) && sets.every((set) => valuesOf(set, key).length <= 1);
  const where = defaultGrouping(sets.map(([run]) => run), model.varying.filter(ofTheTest));
  const verdicts = sets.slice(0, MOST_VERDICTS).map((set) => verdict(model, set, where));
  const learned = model.groups.filter((group) => !group.baseline).map((group) => scored(group.runs, model.metric));
  const fewest = Math.min(...learned.filter((runs) => runs.length).map((runs) => valuesOf(runs, "seed").length));
  const broken = data.runs.filter((run) => ["failed", "damaged"].includes(run.status)).length;
  const warnings = [
    fewest < ENOUGH_SEEDS && `Too few seeds: ${fewest} in some groups. Intervals are too narrow below ${ENOUGH_SEEDS}.`,
    broken > 0 && `${broken} failed or damaged run(s) are left out; the Runs tab gives the reasons.`,
  ];
  return [
    ...verdicts,
    sets.length > MOST_VERDICTS && note(`${sets.length - MOST_VERDICTS} more test conditions; filter to see them.`),
    ...warnings.filter(Boolean).map((text) => element("p", { className: "warning" }, text)),
  ];
}

function verdict(model, runs, where) {
  const { metric, sign } = model;
  const ranked = model.groups
    .map((group) => ({ ...group, runs: group.runs.filter((run) => run.conditions === runs[0].conditions) }))
    .filter((group) => scored(group.runs, metric).length)
    .map((group) => ({ ...group, name: groupName(group.runs, model.by.filter((key) => !where.includes(key)), model.all), score: iqm(scores(group.runs, metric)) }))
    .sort((a, b) => sign * (b.score - a.score));
  const [best] = ranked;
  // The question is learned against classical, wherever both are there.
  const rival = ranked.find((group) => group.baseline !== best.baseline) ?? ranked[1];
  const shown = (group) => `${group.name}: ${withInterval(estimate(group.runs, metric))}`;
  const known = where.filter((key) => runs[0].values[key] != null);
  const parts = [known.length > 0 && note(known.map((key) => `${key}=${runs[0].values[key]}`).join(", "))];
  if (rival) {
    const gap = Math.abs(best.score - rival.score);
    const share = rival.score ? ` (${Number(((100 * gap) / Math.abs(rival.score)).toPrecision(2))}%)` : "";
    const chance = improvement(best.runs, rival.runs, model);
    const clear = chance.low != null && chance.low > 0.5;
    const headline = gap
      ? `${best.name} ${clear ? "beats" : "leads"} ${rival.name} on ${title(metric)} by ${number(gap)}${share}`
      : `${best.name} and ${rival.name} tie on ${title(metric)}`;
    const sureness = chance.low == null ? "One run each gives no interval." : clear ? "" : "That could be chance.";
    parts.push(
      element("h2", {}, headline),
      element("p", {}, `${shown(best)}; ${shown(rival)}. Probability of improvement ${withInterval(chance)}. ${sureness}`));
  } else {
    parts.push(element("h2", {}, `${shown(best)} on ${title(metric)}`));
  }
  if (!ranked.some((group) => group.baseline)) parts.push(note("No classical baseline flew these test cases; if the task has one, controller=baseline adds it."));
  return element("div", { className: "verdict" }, parts);
}
