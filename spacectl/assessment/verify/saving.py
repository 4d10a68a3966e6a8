"""What a verification leaves in its folder."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.parquet

from spacectl.assessment.verify.findings import Finding, Parts, Verified
from spacectl.assessment.verify.wording import conditions_of, replay_command
from spacectl.config.resolve import settings
from spacectl.errors import UserError
from spacectl.store.output import Output
from spacectl.support.files import atomic, plain, read_json, write_text
from spacectl.support.formats import format_table
from spacectl.version import VERSION

FORMAT_VERSION = 1
REPORT, RECORD, VERDICTS = "verification.html", "verification.json", "verdicts.csv"
CASES, EARLIER = "cases", "earlier"
# More cases than this are saved as Parquet, which is several times smaller and faster.
MOST_CSV_CASES = 50_000


def verdict_table(everything: Sequence[Verified]) -> pd.DataFrame:
    return pd.DataFrame(
        {"source": verified.name, **finding.row(), "run_id": _run_id(verified)}
        | {"fingerprint": verified.fingerprint and str(verified.fingerprint)}
        for verified in everything
        for finding in verified.findings
    )


def record_of(verified: Verified) -> dict[str, Any]:
    return {
        "name": verified.name,
        "run_id": _run_id(verified),
        "sha256": verified.sha256,
        "fingerprint": verified.fingerprint and verified.fingerprint.to_plain(),
        "conditions": conditions_of(verified),
        "changes": list(verified.source.changes) if verified.source else [],
        "notes": verified.notes,
        "requirements": [_finding(verified, finding) for finding in verified.findings],
    }


def set_aside_earlier(output: Output, everything: Sequence[Verified]) -> list[str]:
    """Move the verification that is in `output` to `earlier/N`. Returns all those folders' names.

    One that the new one merely repeats is replaced.
    """
    output.fetch(RECORD, REPORT, VERDICTS, CASES, EARLIER)
    numbers = [int(p.name) for p in (output.path / EARLIER).glob("*") if p.name.isdecimal()]
    present = [name for name in (CASES, VERDICTS, REPORT, RECORD) if (output.path / name).exists()]
    if RECORD in present and not _repeats(output, everything):
        numbers.append(max(numbers, default=0) + 1)
        (target := output.path / EARLIER / str(numbers[-1])).mkdir(parents=True)
        for name in present:  # the record last, so that an interrupted move is taken up again
            (output.path / name).rename(target / name)
        output.publish(EARLIER, *present)
    return [f"{EARLIER}/{number}" for number in sorted(numbers)]


def _repeats(output: Output, everything: Sequence[Verified]) -> bool:
    try:
        earlier = read_json(output.path / RECORD)["sources"]
        without_settings = [{k: v for k, v in one.items() if k != "settings"} for one in earlier]
    except (UserError, KeyError, TypeError, AttributeError):
        return False
    return bool(without_settings == plain([record_of(each) for each in everything]))


def save_results(output: Output, everything: Sequence[Verified], command: str, page: str) -> None:
    write_text(output.path / VERDICTS, format_table(verdict_table(everything), "csv") + "\n")
    write_text(output.path / REPORT, page)
    output.publish(VERDICTS, REPORT)
    sources = [
        record_of(each) | {"settings": settings(each.source.config) if each.source else None}
        for each in everything
    ]
    header = {"format_version": FORMAT_VERSION, "version": VERSION, "command": command}
    output.write(RECORD, header | {"sources": sources})


def save_cases(output: Output, stem: str, parts: Parts, count: int) -> None:
    for suffix in ("csv", "parquet"):
        output.remove(f"cases/{stem}.{suffix}")
    name = f"cases/{stem}.{'csv' if count <= MOST_CSV_CASES else 'parquet'}"
    with atomic(output.path / name) as file:
        if count <= MOST_CSV_CASES:
            pd.concat(parts()).to_csv(file, index=False, lineterminator="\n")
        else:
            # A part in which every case raised has fewer columns than the others.
            columns = max((list(part.columns) for part in parts()), key=len)
            kinds = dict.fromkeys(columns, "float64") | {"episode": "int64"}
            schema = pyarrow.schema(kinds.items())
            with pyarrow.parquet.ParquetWriter(file, schema, use_dictionary=False) as writer:
                for part in parts():
                    table = part.reindex(columns=columns).astype(kinds)
                    writer.write_table(pyarrow.Table.from_pandas(table, schema, False))
    output.publish(name)


def file_stems(names: Sequence[str]) -> list[str]:
    """A file name for each source, all different."""
    stems = [re.sub(r"[^\w-]+", "_", name).strip("_")[-100:] or "source" for name in names]
    clash = len({stem.casefold() for stem in stems}) < len(stems)
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)] if clash else stems


def _run_id(verified: Verified) -> str | None:
    run = verified.source.own_run if verified.source else None
    return run.path.resolve().name if run else None


def _finding(verified: Verified, finding: Finding) -> dict[str, Any]:
    values = finding.criterion.requirement.values(finding.worst).tolist()
    found = finding.searched
    return finding.row() | {
        "drivers_explain": "margin" if finding.of_margin else "failures",
        "drivers": [
            {"inputs": list(driver.inputs), "region": driver.region, "score": driver.score}
            | {k: getattr(driver, k) for k in ("coverage", "failure_rate", "share_of_cases")}
            for driver in finding.drivers
        ],
        "worst": [
            {"case": case, "value": value, "command": replay_command(verified, case)}
            for case, value in zip(finding.worst_cases(), values, strict=True)
        ],
        "search": found
        and asdict(found) | {"command": replay_command(verified, found.case, found.context)},
    }
