"""The page for a review: one HTML file that needs no network and runs no script."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from spacectl.assessment.labels import axis_title
from spacectl.assessment.margins.stored import of_simulation, stored_margins
from spacectl.assessment.sources import Source
from spacectl.assessment.verify import wording
from spacectl.assessment.verify.drivers import SHUFFLES
from spacectl.assessment.verify.findings import WORST_CASES, Finding, Verified
from spacectl.assessment.verify.saving import REPORT
from spacectl.config.resolve import settings
from spacectl.errors import warn
from spacectl.evaluation.batch import VERIFICATION_STREAM
from spacectl.evaluation.requirements import SUCCESS
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.report.case_figure import case_figure
from spacectl.report.markup import Html, badge, image, table, tag
from spacectl.report.verification.figures import finding_figure
from spacectl.support.formats import readable
from spacectl.version import VERSION


def report_page(everything: Sequence[Verified], command: str, earlier: Sequence[str] = ()) -> str:
    counts = Counter(finding.verdict for each in everything for finding in each.findings)
    header = "Source, Requirement, Verdict, Failures, Cases, Shown to pass, Required, Confidence"
    rows = (
        [
            tag("a", verified.name, href=f"#source-{number}"),
            finding.criterion.requirement,
            badge(finding.verdict),
            f"{finding.failures:,}",
            f"{finding.cases:,}",
            wording.percent(finding.row()["probability_low"], math.floor),
            wording.percent(finding.criterion.probability),
            wording.percent(finding.criterion.confidence),
            "" if finding.criterion.requirement == SUCCESS else readable(finding.design_value),
            finding.drivers[0].name if finding.drivers and not finding.of_margin else "",
        ]
        for number, verified in enumerate(everything)
        for finding in verified.findings
    )
    changed = [each.source.notes()[0] for each in everything if each.source and each.source.changes]
    body = [
        *(tag("p", note, class_="note") for note in changed),
        tag("p", "Requirements: ", ", ".join(f"{n} {word}" for word, n in counts.items()), "."),
        table([*header.split(", "), "Design value", "Drives the failures"], rows),
        tag("p", f"This command repeats it with spacectl {VERSION}:"),
        tag("pre", command),
    ]
    if earlier:
        links = (Html(f"{tag('a', name, href=f'{name}/{REPORT}')} ") for name in earlier)
        body.append(tag("p", "Earlier verifications, as they were then: ", *links, class_="soft"))
    for number, verified in enumerate(everything):
        body += [tag("h2", verified.name, id=f"source-{number}"), *_section(verified)]
    template = Template(Path(__file__).with_name("document.html").read_text("utf-8"))
    return template.substitute(body="\n".join(body), shuffles=SHUFFLES)


def _section(verified: Verified) -> Iterator[Html]:
    source = verified.source
    if source:
        config = source.config
        yield tag("p", f"A {config.kind} controller on {wording.conditions_of(verified)}.")
    yield from (tag("p", note, class_="note") for note in verified.notes)
    yield from monte_carlo(verified)
    if source:
        yield from _margins(source)
    yield tag("h3", "What was verified")
    if fingerprint := verified.fingerprint:
        yield tag("p", "Fingerprint: ", tag("code", fingerprint.in_words()))
        if files := fingerprint.simulated:
            rows = ([name, one.part, tag("code", one.digest)] for name, one in files.items())
            yield table(["File", "Part", "Digest"], rows)
    if verified.sha256:
        what = "policy's weights" if source else "table"
        yield tag("p", f"SHA-256 of the {what}: ", tag("code", verified.sha256))
    if source:
        text = yaml.safe_dump(settings(source.config), sort_keys=False, default_flow_style=None)
        yield tag("details", tag("summary", "Config"), tag("pre", text))


def monte_carlo(verified: Verified) -> Iterator[Html]:
    """Each requirement's cases and drivers, and then the worst trajectories."""
    for finding in verified.findings:
        yield from _finding(verified, finding)
    if verified.source:
        yield from _trajectories(verified.source, verified.findings)


def _finding(verified: Verified, finding: Finding) -> Iterator[Html]:
    requirement = finding.criterion.requirement
    yield tag("h3", requirement, " ", badge(finding.verdict))
    yield tag("p", wording.verdict_sentence(finding), " ", wording.driver_sentence(finding))
    if figure := finding_figure(finding):
        yield image(figure, f"The cases of {requirement}, and their drivers")
    if finding.drivers:
        marked = "worst cases" if finding.of_margin else "failures"
        header = ["Driver", "Region", f"Share of the {marked}", f"Rate of {marked} in it"]
        rows = (
            [d.name, d.region, f"{d.coverage:.0%}", f"{readable(100 * d.failure_rate)}%"]
            for d in finding.drivers
        )
        yield table(header, rows)
    shown = [requirement.column]
    shown += ["return"] if requirement == SUCCESS and "return" in finding.worst else []
    shown += finding.drivers[0].inputs if finding.drivers else ()
    yield table(
        ["Worst cases" if verified.source else "Worst rows", *map(axis_title, shown)],
        (
            [case + (not verified.source), *(readable(float(v)) or "none" for v in values)]
            for case, *values in finding.worst.reindex(columns=shown).itertuples()
        ),
    )
    if command := wording.replay_command(verified, finding.worst_cases()[0]):
        yield tag("pre", command)
    if found := finding.searched:
        where = ", ".join(f"{axis_title(k)} = {readable(v)}" for k, v in found.context.items())
        yield tag("p", wording.search_sentence(finding), f" The worst is at {where}.")
        yield tag("pre", wording.replay_command(verified, found.case, found.context))


def _trajectories(source: Source, findings: list[Finding]) -> Iterator[Html]:
    """Each requirement's worst case, then the next worst; those of failed requirements first."""
    ordered = sorted(findings, key=lambda finding: not finding.failures)
    ranked = np.array([finding.worst_cases() for finding in ordered]).T.ravel().tolist()
    cases = list(dict.fromkeys(ranked))[:WORST_CASES]
    yield tag("h3", "Worst trajectories")
    try:
        with threadpool_limits(1), np.errstate(all="ignore"):
            again = evaluate_cases(
                source.config, source.policy, "test", True, None, np.array(cases),
                stream=VERIFICATION_STREAM, replay=True,
            )  # fmt: skip
    except Exception as error:  # the cases are counted already, and only the picture is lost
        yield tag("p", f"They cannot be drawn, since the simulation raises: {error}")
        return
    first = pd.concat(finding.worst["return"] for finding in findings).groupby(level=0).first()
    if not np.allclose(again.tables["episodes"]["return"], first[cases], 1e-6, equal_nan=True):
        note = (
            "These cases end differently when simulated again, so the task's cases are not "
            "independent of each other, as the bounds assume. Run `spacectl check-task`."
        )
        warn(f"{source.name}: {note}")
        yield tag("p", note, class_="note")
    names = [f"case {case}" for case in cases]
    figure = case_figure(again.tables["trajectories"], again.plots, source.config, names)
    yield image(figure, "The worst cases' trajectories")


def _margins(source: Source) -> Iterator[Html]:
    """Only those of this very plant, controller and dispersions."""
    run = source.own_run
    stored = stored_margins(run) if run else pd.DataFrame()
    if stored.empty:
        return
    yield tag("h3", "Margins")
    if (kept := of_simulation(stored, source.fingerprint)).empty:
        text = "This run has none for these conditions. Give `spacectl margins` the same overrides."
        yield tag("p", text, class_="soft")
        return
    wanted = ("parameter", "nominal", "low", "high", "low_reached", "high_reached", "requirement")
    kept = kept[[*wanted, "cases"]]
    yield tag("p", "As `spacectl margins` saved them, under the same conditions.", class_="soft")
    rows = (list(map(readable, row)) for row in kept.itertuples(index=False))
    yield table([name.replace("_", " ").capitalize() for name in kept], rows)
