"""Draw the README's picture from the demo: `python docs/tools/review_picture.py runs/demo`."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).parents[1] / "figures" / "review.png"

if __name__ == "__main__":
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 860, "height": 600})
        page.goto(Path(sys.argv[1], "review.html").resolve().as_uri())
        page.add_style_tag(content="body { padding: 0 } header { padding: 1em 1.5em }")
        page.locator("header").screenshot(path=PICTURE)
