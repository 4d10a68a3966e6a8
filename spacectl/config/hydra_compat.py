"""Every use of Hydra's private names. tests/test_compat.py has a test for each."""

import copy
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode

from spacectl.config.overrides import parse
from spacectl.config.yaml_input import parse_yaml, yaml_text
from spacectl.support.resources import packaged

CONFIG_NAME = "config"
_VERSION_BASE = "1.3"


class AnyEncodingSource(FileConfigSource):
    """Hydra's own refuses UTF-16, and after a byte-order mark silently misses `# @package`."""

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, self._normalize_file_name(config_path))
        if not file.is_file():
            return super().load_config(config_path)
        text = yaml_text(file)
        return ConfigResult(
            config=parse_yaml(text, file),
            path=f"{self.scheme()}://{self.path}",
            provider=self.provider,
            header=self._get_header_dict(text),
        )


class _CachingLoader(ConfigLoaderImpl):
    """Hydra's own reads every file again for each composition, which is most of the time taken."""

    _repository: Any = None

    def _parse_overrides_and_create_caching_repo(
        self, config_name: str | None, overrides: list[str]
    ) -> Any:
        if self._repository is None:
            self._repository = CachingConfigRepository(self.repository)
            # Its own copy of the sources would not see what is added to the config store later.
            self._repository.delegate = self.repository
        return [parse(text) for text in overrides], self._repository

    def _load_single_config(self, default: Any, repo: Any) -> ConfigResult:
        """Hydra merges a file's nodes without a copy, so later files would change the cache."""
        loaded = super()._load_single_config(default, repo)
        # A file with a package has been copied into it already.
        return loaded if default.package else replace(loaded, config=copy.deepcopy(loaded.config))


def install_yaml_source() -> None:
    Plugins.instance()  # registers Hydra's own sources, which must come first
    SourcesRegistry.instance().types["file"] = AnyEncodingSource


def new_loader(config_dirs: Sequence[str]) -> ConfigLoader:
    """Unlike `hydra.initialize`, this sets no global state, so it works inside other Hydra apps."""
    hydra.version.setbase(_VERSION_BASE)
    return _CachingLoader(_search_path(config_dirs))


def _search_path(config_dirs: Sequence[str]) -> Any:
    search_path = create_config_search_path(str(packaged("conf")))
    for folder in config_dirs:
        search_path.prepend("command-line", f"file://{folder}", SearchPathQuery("schema"))
    return search_path


def run_app(
    app: Callable[[Any], None], argv: Sequence[str], config_dirs: Sequence[str] = ()
) -> None:
    """`hydra.main` on the given command line. Its errors are raised, where it would exit with 1."""
    with (
        mock.patch.object(sys, "argv", list(argv)),
        # Its --config-dir takes one folder only.
        mock.patch(
            "hydra._internal.utils.create_automatic_config_search_path",
            return_value=_search_path(config_dirs),
        ),
        # Hydra would compose the whole config once more just to read the mode from it.
        mock.patch("hydra._internal.hydra.Hydra.get_mode", return_value=RunMode.MULTIRUN),
        mock.patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
    ):
        hydra.main(str(packaged("conf")), CONFIG_NAME, _VERSION_BASE)(app)()
