"""Follow docs/tutorial.md as a reader would, and write the outputs into it: `make tutorial`.

A `bash` block is run, and the `text` block after it holds what it printed. A block whose first
line is a comment with a file's path is saved as that file.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PAGE = Path(__file__).with_name("tutorial.md")
BLOCK = re.compile(
    r"```(?P<language>bash|python|yaml|c)\n(?P<code>.*?)```\n(?:\n```text\n(?P<shown>.*?)```\n)?",
    re.DOTALL,
)
# A terminal shows progress in place, and a first run compiles.
PROGRESS = re.compile(
    r"^(\[\d+/\d+\] |\d+ run\(s\) in |Stage \d+ of |[\d,]+ of [\d,]+ \w+$).*\n", re.MULTILINE
)


def follow(folder: Path) -> dict[str, str]:
    """What each `bash` block printed, by its text. A block that fails raises."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "100", "PYTHONUNBUFFERED": "1"}
    printed = {}
    for block in BLOCK.finditer(PAGE.read_text("utf-8")):
        code = block["code"]
        if block["language"] != "bash":
            if name := re.match(r"(?:#|//) (\S+\.\w+)\n", code):
                (folder / name[1]).write_text(code, "utf-8")
            continue
        result = subprocess.run(
            ["bash", "-e", "-c", code],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        if result.returncode:
            raise RuntimeError(f"{code}ended with exit code {result.returncode}:\n{result.stdout}")
        printed[code] = PROGRESS.sub("", result.stdout)
    return printed


def shown() -> dict[str, str]:
    """As `follow`, from the outputs that the page holds."""
    blocks = BLOCK.finditer(PAGE.read_text("utf-8"))
    return {block["code"]: block["shown"] or "" for block in blocks if block["language"] == "bash"}


def write_page(folder: Path) -> None:
    printed = follow(folder)

    def with_output(block: re.Match[str]) -> str:
        output = printed.get(block["code"])
        if output is None:
            return block[0]
        return f"```bash\n{block['code']}```\n" + f"\n```text\n{output}```\n" * bool(output)

    text = BLOCK.sub(with_output, PAGE.read_text("utf-8"))
    PAGE.write_text(text, "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_page(Path(scratch))
