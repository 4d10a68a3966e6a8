"""Findings as sentences and commands, for the terminal and the report alike."""

import math
import shlex
from collections.abc import Callable, Mapping

from spacectl.assessment.verify.bounds import Compliance
from spacectl.assessment.verify.findings import WORST_SHARE, Finding, Verified
from spacectl.evaluation.requirements import SUCCESS
from spacectl.support.formats import readable


def percent(share: float, rounding: Callable[[float], int] = round) -> str:
    """To 0.001%, or finer close to 100%. Round a bound to its safe side."""
    digits = 3 if share < 0.9999 or share == 1 else 1 - math.floor(math.log10(100 - 100 * share))
    steps = rounding(round(share * 10 ** (digits + 2), 6))
    return f"{steps / 10**digits:.{digits}f}".rstrip("0").rstrip(".") + "%"


def verdict_sentence(finding: Finding) -> str:
    criterion, cases, failures = finding.criterion, finding.cases, finding.failures
    low, high = criterion.bounds(failures, cases)
    lacking = f" ({finding.without_value:,} diverged or lack the figure)"
    count = f"{failures:,} of {cases:,} cases fail" + lacking * bool(finding.without_value)
    least, most = f"at least {percent(low, math.floor)}", f"at most {percent(high, math.ceil)}"
    bound = {Compliance.MET: least, Compliance.NOT_MET: most}.get(
        finding.verdict, f"{least} and {most}"
    )
    text = (
        f"{count}, so at {percent(criterion.confidence)} confidence {bound} pass; "
        f"{percent(criterion.probability)} must."
    )
    if finding.with_repeats:
        text += (
            f" But with the repeats, {finding.with_repeats[0]:,} of {finding.with_repeats[1]:,} "
            "fail, which gives another verdict. Remove them if they are copies."
        )
    elif finding.verdict == Compliance.UNDECIDED:
        text += f" So many failures would pass in {criterion.cases_needed(failures):,} cases."
    return text


def marked_cases(finding: Finding) -> str:
    """What the drivers explain."""
    if not finding.of_margin:
        return "the failures"
    measure = "lowest return" if finding.criterion.requirement == SUCCESS else "least margin"
    return f"the {WORST_SHARE:.0%} of cases with the {measure}"


def driver_sentence(finding: Finding) -> str:
    if not finding.marked.any() or finding.marked.all():
        return "No group of cases does worse than the rest, so no input stands out."
    if not finding.drivers:
        return f"No input or pair of inputs tells {marked_cases(finding)} from the other cases."
    top = finding.drivers[0]
    return (
        f"Of {marked_cases(finding)}, {top.coverage:.0%} have {top.region}, as do "
        f"{readable(round(100 * top.share_of_cases, 3))}% of all cases."
    )


def search_sentence(finding: Finding) -> str | None:
    if not (found := finding.searched):
        return None
    outcome = f"{found.counterexamples:,} that fail" if found.counterexamples else "none that fails"
    text = f"A search of {found.cases:,} cases inside the ranges found {outcome}"
    if (requirement := finding.criterion.requirement) != SUCCESS:
        text += f"; its worst has {requirement.column} = {readable(found.value) or 'no value'}"
    return f"{text}. They do not count towards the probability."


def replay_command(verified: Verified, case: int, context: Mapping[str, float] = {}) -> str | None:
    if verified.source is None:
        return None
    words = ["spacectl", "evaluate", verified.source.location, *verified.replay_words]
    words += ["--verification", "--case", str(case)]
    words += [f"--set={name}={value!r}" for name, value in context.items()]
    return shlex.join([*words, "--plot", f"case-{case}.png"])


def conditions_of(verified: Verified) -> str | None:
    return verified.source.conditions() if verified.source else None


def summary(verified: Verified) -> str:
    lines = [verified.name]
    if verified.fingerprint:
        lines += [f"  On {conditions_of(verified)}.", f"  Fingerprint: {verified.fingerprint}"]
    lines += [f"  {note}" for note in verified.notes]
    for finding in verified.findings:
        lines.append(f"  {finding.criterion.requirement}: {finding.verdict}.")
        details = [verdict_sentence(finding), driver_sentence(finding)]
        if finding.failures:
            case = finding.worst_cases()[0]
            details.append(f"Worst: {replay_command(verified, case) or f'row {case + 1}'}")
        details.append(search_sentence(finding) or "")
        if (found := finding.searched) and found.counterexamples:
            details.append(f"Its worst: {replay_command(verified, found.case, found.context)}")
        lines += [f"    {detail}" for detail in details if detail]
    return "\n".join(lines)
