"""Hydra's loader, made quick for the many jobs of one command."""

from copy import deepcopy
from dataclasses import replace
from itertools import takewhile

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository, IConfigRepository
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, flag_override


class Loader(ConfigLoaderImpl):
    """It reads each file once, and merges Hydra's own settings once, not once for each job.

    All of its jobs must have one search path, and its files must not change meanwhile.
    """

    _files: CachingConfigRepository | None = None
    _settings: tuple[list[ResultDefault], DictConfig] | None = None

    def _parse_overrides_and_create_caching_repo(
        self, config_name: str | None, overrides: list[str]
    ) -> tuple[list[Override], CachingConfigRepository]:
        if self._files is None:
            parsed, self._files = super()._parse_overrides_and_create_caching_repo(
                config_name, overrides
            )
            return parsed, self._files
        return OverridesParser.create().parse_overrides(overrides), self._files

    def _load_single_config(self, default: ResultDefault, repo: IConfigRepository) -> ConfigResult:
        loaded = super()._load_single_config(default, repo)
        # Merging takes a config's nodes over. Hydra has copied those that it put in a package.
        return loaded if default.package else replace(loaded, config=deepcopy(loaded.config))

    def _compose_config_from_defaults_list(
        self, defaults: list[ResultDefault], repo: IConfigRepository
    ) -> DictConfig:
        merged = super()._compose_config_from_defaults_list
        hydras = list(takewhile(lambda d: str(d.config_path).startswith("hydra/"), defaults))
        if self._settings is None or self._settings[0] != hydras:
            self._settings = hydras, merged(hydras, repo)
        config, rest = deepcopy(self._settings[1]), merged(defaults[len(hydras) :], repo)
        with flag_override(config, "no_deepcopy_set_nodes", True):
            config.merge_with(rest)
        return config
