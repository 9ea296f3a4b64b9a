"""Write a forecast and its band as a table."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.files import as_cell, replacing
from koopfind.model.predicting import Band
from koopfind.observations import Observations
from koopfind.read.intake import SECONDS
from koopfind.report.write import SEPARATORS


def separator_for(path: Path | None) -> str:
    if path and path.suffix and path.suffix.lower() not in SEPARATORS:
        raise InputError(f"Cannot write {path}: its name must end in .csv, .tsv or .txt.")
    return SEPARATORS.get(path.suffix.lower(), ",") if path else ","


def write_forecast(data: Observations, band: Band, path: Path | None, separator: str) -> None:
    """A row for each time, or for each time and position of a field. With no path it is printed."""
    runs, space = data.series, data.space
    t = np.concatenate([series.t for series in runs])
    columns = []
    if len(runs) > 1:
        labels = np.repeat([as_cell(s.label) for s in runs], [len(s.t) for s in runs])
        columns.append(("run", labels.repeat(space.size)))
    columns.append((f"t ({data.time_unit})" if data.time_unit else "t", t.repeat(space.size)))
    if data.epoch:
        dates = pd.Timestamp(data.epoch) + pd.to_timedelta(t * SECONDS[data.time_unit], "s")
        columns.append(("date", dates.round("ms").to_numpy().repeat(space.size)))
    meshes = np.meshgrid(*space.coordinates.values(), indexing="ij")
    columns += [(n, np.tile(m.ravel(), len(t))) for n, m in zip(space.letters, meshes, strict=True)]
    for index, name in enumerate(band.names):
        for suffix, values in (("", band.values), ("_low", band.low), ("_high", band.high)):
            columns.append((as_cell(name) + suffix, values[:, index :: len(band.names)].ravel()))
    table = pd.concat([pd.Series(values, name=name) for name, values in columns], axis=1)
    if path is None:
        table.to_csv(sys.stdout, index=False, float_format="%.10g")
    else:
        with replacing(path) as draft:
            table.to_csv(draft, sep=separator, index=False, float_format="%.10g")
