"""Users' YAML files, however an editor saved them."""

import re
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from spacectl.errors import UserError
from spacectl.readers.user_files import read_text

_ABOVE_THE_KEYS = re.compile(r"(---(?!\S)|%YAML [\d.]+)?\s*(?P<comment>#.*)?")
_UNSEEN = {"\t": "tabs", "\N{NO-BREAK SPACE}": "no-break spaces"}


def yaml_text(file: Path) -> str:
    """With all above the first key blanked but `# @package`, which Hydra seeks only at the top."""
    lines = re.split("\r\n?|\n", read_text(file).rstrip("\x1a\0"))
    for number, line in enumerate(lines):
        if not (found := _ABOVE_THE_KEYS.fullmatch(line)):
            break
        comment = found["comment"] or ""
        lines[number] = comment if re.match(r"#\s*@package\s", comment) else ""
    return "\n".join(lines)


def parse_yaml(text: str, file: Path) -> Any:
    """As an OmegaConf container, whose parser reads `1e-3` as a number."""
    try:
        return OmegaConf.create(text)
    except Exception as error:
        unseen = (name for mark, name in _UNSEEN.items() if mark in text)
        hint = "".join(f" It holds {name}; replace them with spaces." for name in unseen)
        raise UserError(f"{file} is not valid YAML.{hint}\n{error}") from error


def read_yaml(file: Path) -> Any:
    """Plain dicts and lists, with any `${...}` left as it is."""
    return OmegaConf.to_container(parse_yaml(yaml_text(file), file))
