"""Wall time to load a sweep and to open its page in Chromium, at 480 and 4,800 runs.

The runs are copies of one real docking run, as 10 seeds each of many variants.
"""

import os
import shutil
import tempfile
import time
from pathlib import Path

import measure
from playwright.sync_api import sync_playwright

from spacectl.orchestration.in_process import train_in_process
from spacectl.report.page.data import PageData
from spacectl.report.page.render import render
from spacectl.store.run_folder import RunFolder


def multiply(source: RunFolder, output: Path, runs: int) -> None:
    record = source.record()
    for number in range(runs):
        run = RunFolder(shutil.copytree(source.path, output / str(number), copy_function=os.link))
        changed = {"seed": number % 10, "algorithm.epochs": number // 10}
        summary = {
            name: value * (1 + number % 7 / 100) for name, value in record["summary"].items()
        }
        run.update(settings=record["settings"] | changed, summary=summary)


def main() -> None:
    arguments = measure.parser(__doc__, seconds=0).parse_args()
    figures = {}
    with tempfile.TemporaryDirectory() as root, sync_playwright() as playwright:
        short = "steps=2e5", "evaluation.interval_steps=2e4", "evaluation.validation_episodes=5"
        (source,) = train_in_process(*short, "tracker=none", f"output={root}/source")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for runs in (480, 4800):
            output = Path(root, str(runs))
            multiply(source, output, runs)
            page, started = browser.new_page(), time.monotonic()
            (output / "report.html").write_text(
                render(PageData([output]).read_for_file(output / "report.html")), "utf-8"
            )
            figures[f"load_{runs}_runs_s"] = time.monotonic() - started
            started = time.monotonic()
            page.goto((output / "report.html").as_uri(), timeout=0)
            page.wait_for_selector(".scorecard")
            figures[f"open_{runs}_runs_s"] = time.monotonic() - started
    measure.show(
        {k: round(v, 2) for k, v in figures.items()}, ("figure", "value"), arguments.format
    )


if __name__ == "__main__":
    main()
