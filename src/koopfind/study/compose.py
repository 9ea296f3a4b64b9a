"""Turn a command line into configs with Hydra, one for each job."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, cast

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

import koopfind
from koopfind.errors import InputError

Config = dict[str, Any]
Point = dict[str, str]  # one value for each overridden key


def config_folder() -> Path:
    """`conf` in a checkout, or the copy that a wheel holds."""
    package = Path(koopfind.__file__).parent
    return package / "conf" if (package / "conf").is_dir() else package.parents[1] / "conf"


@dataclass(frozen=True)
class Composer:
    """Hydra's composition and override grammar. It is driven from here, not by `hydra.main`,
    so that every job is checked before the first runs, and a sweep can be several grids.
    """

    root: str
    search_path: tuple[str, ...]

    @classmethod
    @contextmanager
    def open(cls, root: str = "config", config_dir: Path | None = None) -> Iterator[Self]:
        if config_dir and not config_dir.is_dir():
            raise InputError(f"--config-dir: {config_dir} is not a folder.")
        search_path = (f"hydra.searchpath=['file://{config_dir.resolve()}']",) if config_dir else ()
        try:
            with hydra.initialize_config_dir(str(config_folder()), version_base="1.3"):
                yield cls(root, search_path)
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            cause = str(error) or str(error.__cause__)
            raise InputError(cause.split("Config search path")[0].strip()) from None

    def compose(self, point: Point) -> Config:
        overrides = [f"{key}={value}" if value else key for key, value in point.items()]
        config = hydra.compose(self.root, [*overrides, *self.search_path])
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))

    def expand(self, overrides: Sequence[str]) -> list[Point]:
        """Every combination of the values in overrides such as `system=lorenz,burgers`."""
        parser, axes = OverridesParser.create(GlobalHydra.instance().config_loader()), {}
        for override in parser.parse_overrides(list(overrides)):
            if not override.is_sweep_override():
                values = ["" if override.is_delete() else override.get_value_element_as_str()]
            elif override.is_discrete_sweep():
                values = list(override.sweep_string_iterator())
            else:
                raise InputError(f"{override.input_line}: list the values, or give a range.")
            axes[override.get_key_element()] = values
        return [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]

    def grid_points(self, grids: Sequence[Config]) -> list[Point]:
        return [
            point
            for grid in grids
            for point in self.expand([f"{key}={values}" for key, values in grid.items()])
        ]


def narrow(points: Sequence[Point], asked: Point) -> list[Point]:
    """The experiment's points that have the values asked for, where any has them."""
    for key in sorted(asked, key=lambda key: key != "system"):
        points = [point for point in points if point.get(key) == asked[key]] or points
    return list(points)
