"""Fill the manual's figures from results/: `python docs/tools/scoreboard.py [PAGE...]`.

It writes the generated pages, and fills the marked tables and figures of all others.
"""

import sys
from pathlib import Path

from docs.tools.pages import blocks, claims, fuel_and_time, studies, targets
from spacectl.errors import UserError
from studies.tables import ROOT

STUDIES = ROOT / "docs" / "studies"
GENERATED = {STUDIES / "results.md": studies.page, STUDIES / "claims.md": claims.page}
TABLES = {
    "headline": fuel_and_time.headline,
    "every-side": fuel_and_time.every_side,
    "robust-targets": targets.table,
}


def pages() -> list[Path]:
    return sorted({ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *GENERATED})


def current(page: Path) -> str:
    """The text that the page should have."""
    if page in GENERATED:
        return GENERATED[page]()
    try:
        return blocks.filled(page.read_text("utf-8"), studies.named_tables() | TABLES)
    except UserError as error:
        raise UserError(f"{page}, {error}") from None


def main() -> None:
    for page in [Path(name).resolve() for name in sys.argv[1:]] or pages():
        text = current(page)
        if not page.exists() or text != page.read_text("utf-8"):
            page.write_text(text, "utf-8")
            print(f"Wrote {page}")


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"error: {error}")
