"""Sphinx's settings for `make docs`.

The source folder is the whole repository, so a relative link means the same in a clone and on the
site. A link to a file that is not a page, such as a table of results, becomes a download.
"""

import json
import re
import runpy
import shutil
import subprocess
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util import logging

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
KATEX = ROOT / "node_modules" / "katex" / "dist"
FROM_ANOTHER_HOST = re.compile(
    r"""(\bsrc=|<link[^>]*href=|url\(|@import )["']?(https?:)?//[^"')]*"""
)
logger = logging.getLogger(__name__)

project = "spacectl"
release = runpy.run_path(str(ROOT / "spacectl" / "version.py"))["VERSION"]
copyright = "2026 The spacectl maintainers"

extensions = ["myst_parser", "sphinx_copybutton"]
source_suffix = {".md": "markdown", ".ipynb": "markdown"}
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "notebooks/*"]
include_patterns += ["launchers/README.md", "results/README.md"]
exclude_patterns = [".*", "build", "node_modules", "runs", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6
smartquotes = False  # they would turn the two hyphens of a flag into a dash

html_theme = "furo"
html_title = f"spacectl {release}"
html_static_path = ["style.css"]
html_css_files = ["katex/katex.min.css", "style.css"]
html_math_renderer = "katex"
html_copy_source = False
html_use_index = False
html_show_search_summary = False  # a site that is opened from disk cannot fetch them


def read(app: Sphinx, name: str, source: list[str]) -> None:
    if app.env.doc2path(name).suffix == ".ipynb":
        source[0] = notebook_as_markdown(source[0], name)
    if name == "notebooks/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*\n```\n"
    if name == root_doc:
        source[0] += "\n" + (HERE / "contents.txt").read_text("utf-8")


def notebook_as_markdown(text: str, name: str) -> str:
    cells = []
    for cell in json.loads(text)["cells"]:
        source = "".join(cell["source"])
        cells.append(f"```ipython3\n{source}\n```" if cell["cell_type"] == "code" else source)
    cells.append(f"To run it, {{download}}`download this notebook </{name}.ipynb>`.")
    return "\n\n".join(cells) + "\n"


def typeset(app: Sphinx, tree: nodes.document, name: str) -> None:
    """KaTeX runs now and not in the reader's browser, so that a bad formula fails the build."""
    formulas = list(tree.findall(lambda node: isinstance(node, nodes.math | nodes.math_block)))
    if not formulas:
        return
    given = json.dumps([(node.astext(), isinstance(node, nodes.math_block)) for node in formulas])
    answer = subprocess.check_output(["node", HERE / "typeset.js"], input=given, encoding="utf-8")
    for node, result in zip(formulas, json.loads(answer), strict=True):
        if "error" in result:
            logger.warning(result["error"], location=node)
        node.replace_self(nodes.raw("", result.get("html", ""), format="html"))


def finish(app: Sphinx, error: Exception | None) -> None:
    if error:
        return
    shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")
    static = app.outdir / "_static" / "katex"
    old_formats = shutil.ignore_patterns("*.ttf", "*.woff")
    shutil.copytree(KATEX / "fonts", static / "fonts", ignore=old_formats, dirs_exist_ok=True)
    shutil.copy(KATEX / "katex.min.css", static)
    for file in (*app.outdir.rglob("*.html"), *app.outdir.rglob("*.css")):
        if found := FROM_ANOTHER_HOST.search(file.read_text("utf-8")):
            raise ExtensionError(f"{file} loads {found[0]}. Put that file into the repository.")


def setup(app: Sphinx) -> None:
    # It keeps out MathJax, which loads from another host. `typeset` leaves it nothing to do.
    app.add_html_math_renderer("katex", inline_renderers=(None, None))
    app.connect("source-read", read)
    app.connect("doctree-resolved", typeset)
    app.connect("build-finished", finish)
