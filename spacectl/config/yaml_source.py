"""Let Hydra read YAML files however an editor saved them."""

import re
from pathlib import Path

from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from spacectl.errors import UserError
from spacectl.user_files import read_text


class AnyEncodingSource(FileConfigSource):
    """Hydra's own refuses UTF-16, and after a byte-order mark silently misses `# @package`."""

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, self._normalize_file_name(config_path))
        if not file.is_file():
            return super().load_config(config_path)
        text = re.sub("\r\n?", "\n", read_text(file))
        try:
            config = OmegaConf.create(text)
        except Exception as error:
            raise UserError(f"{file} is not valid YAML: {error}") from error
        return ConfigResult(
            config=config,
            path=f"{self.scheme()}://{self.path}",
            provider=self.provider,
            header=self._get_header_dict(text),
        )


def install() -> None:
    Plugins.instance()  # registers Hydra's own sources, which must come first
    SourcesRegistry.instance().types["file"] = AnyEncodingSource
