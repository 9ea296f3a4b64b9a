"""Write Observations in a form that koopfind, and anything else, reads back."""

from pathlib import Path

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.files import as_cell, replacing
from koopfind.observations import Observations

SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (*SEPARATORS, ".npz"):
        raise InputError(f"Cannot write {path}: its name must end in .csv, .tsv, .txt or .npz.")


def write(data: Observations, path: Path) -> None:
    """A table has a row for each time, or for each time and position of a field."""
    t, values = np.concatenate([series.t for series in data.series]), data.values
    run = np.repeat(np.arange(len(data.series)) + 1, [len(series.t) for series in data.series])
    axes = ({"run": run} if len(data.series) > 1 else {}) | {"t": t}
    with replacing(path) as draft:
        if path.suffix.lower() == ".npz":
            arrays = (
                {"x": data.grid.x, "u": values}
                if data.grid
                else {"y": values, "names": np.array(data.names)}
            )
            with draft.open("wb") as file:
                np.savez(file, allow_pickle=False, **axes, **arrays)
            return
        if data.grid:
            axes = {name: axis.repeat(len(data.grid.x)) for name, axis in axes.items()}
            axes["x"], values = np.tile(data.grid.x, len(t)), values.reshape(-1, 1)
        if data.time_unit:
            axes = {f"t ({data.time_unit})" if k == "t" else k: axis for k, axis in axes.items()}
        columns = pd.DataFrame(values, columns=list(map(as_cell, data.names)))
        table = pd.concat([pd.DataFrame(axes), columns], axis=1)
        table.to_csv(draft, sep=SEPARATORS[path.suffix.lower()], index=False)
