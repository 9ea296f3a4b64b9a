"""The time and memory that reading takes, at a usual size and at ten times that."""

import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import publish, timed
from koopfind import InputError
from koopfind.read import read


def long_table(path: Path, scale: int) -> None:
    t = np.arange(70_000 * scale) / 100
    _save(pd.DataFrame({"t": t, "a": np.sin(t), "b": np.cos(t)}), path)


def stacked_table(path: Path, scale: int) -> None:
    row = np.arange(20_000 * scale)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(row % 400, unit="D")
    columns = {"site": [f"S{i}" for i in row // 400], "date": days.strftime("%d/%m/%Y")}
    _save(pd.DataFrame(columns | {"a": np.sin(row / 9), "b": np.cos(row / 7)}), path)


def wide_field(path: Path, scale: int) -> None:
    t, x = np.arange(100) / 10, np.arange(2000 * scale) / 100
    _save(pd.DataFrame(np.sin(x - t[:, None]), pd.Index(t, name="t"), x).reset_index(), path)


def too_many_variables(path: Path, scale: int) -> None:
    values = np.random.default_rng(0).random((20, 2000 * scale))
    _save(pd.DataFrame(values).add_prefix("v").assign(t=range(20)), path)


def too_many_rows(path: Path, scale: int) -> None:
    path.write_text("t,a,b\n" + "1.25,0.123456,0.654321\n" * (1_100_000 * scale))


def _save(frame: pd.DataFrame, path: Path) -> None:
    frame.to_csv(path, index=False, float_format="%.7g")


def measure(write: Callable[[Path, int], None], scale: int, path: Path) -> dict[str, object]:
    def attempt() -> str:
        try:
            read(path)
        except InputError:
            return "refused"
        return "read"

    write(path, scale)
    outcome, seconds = timed(attempt)
    tracemalloc.start()  # in a pass of its own, since it slows the reading
    attempt()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sizes = {"file MB": path.stat().st_size / 1e6, "peak MB": peak / 1e6}
    return {"case": write.__name__, "outcome": outcome, "CPU s": seconds} | sizes


def main() -> None:
    cases = long_table, stacked_table, wide_field, too_many_variables, too_many_rows
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        path.write_text("t,a\n" + "".join(f"{i},{i * i}\n" for i in range(9)))
        read(path)  # so that imports are not counted
        rows = [measure(case, scale, path) for case in cases for scale in (1, 10)]
    publish("reading", "Reading a file at a usual size, and at ten times that.", rows)


if __name__ == "__main__":
    main()
