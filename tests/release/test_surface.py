"""Every name that a release offered is still there."""

import inspect
from functools import reduce
from pkgutil import resolve_name

import pytest
import typer
import yaml

import koopfind
from koopfind.cli import app
from koopfind.pipeline import Component
from tests.helpers import ROOT
from tests.release.commands import WRITTEN

SURFACE = yaml.safe_load((WRITTEN / "surface.yaml").read_text())
FOR_COMPONENTS = {
    "pipeline": "Component OracleSelector Preprocessor Problem Reconstruction Selector Tuning",
    "observations": "Array Grid Observations Series",
    "preprocess.upsampler": "Interpolant Upsampler",
}


@pytest.mark.parametrize("name", SURFACE["arguments"])
def test_arguments_keep_their_names_and_places_and_new_ones_are_optional(name):
    released = SURFACE["arguments"][name]
    now = inspect.signature(reduce(getattr, name.split("."), koopfind)).parameters
    for argument, place in released.items():
        assert argument in now if place == "by name" else list(now)[place] == argument
    assert all(now[new].default is not now[new].empty for new in now.keys() - released.keys())


def test_errors_keep_their_bases():
    assert issubclass(koopfind.InputError, ValueError)
    assert issubclass(koopfind.NumericalError, ArithmeticError)


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_commands_keep_their_flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    flags = {flag for p in parameters for flag in p.opts + p.secondary_opts}
    assert flags >= set(SURFACE["flags"][command])


def test_configs_keep_their_keys():
    for file, keys in SURFACE["configs"].items():
        config = yaml.safe_load((ROOT / "conf" / file).read_text())
        for key in keys:
            *groups, leaf = key.split(".")
            assert leaf in reduce(dict.__getitem__, groups, config), (file, key)


@pytest.mark.parametrize("target", SURFACE["targets"])
def test_targets_still_import(target):
    assert issubclass(resolve_name(target), Component)


@pytest.mark.parametrize("module", FOR_COMPONENTS)
def test_what_components_build_on_still_imports(module):
    assert set(FOR_COMPONENTS[module].split()) <= set(dir(resolve_name(f"koopfind.{module}")))
