"""One HTML page about a discovered model."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from koopfind.errors import InputError, NumericalError
from koopfind.model import Model
from koopfind.observations import Array, Observations, Series
from koopfind.report.drawing import BLUE, GREY, ORANGE, draw_field, draw_pareto, literal, panels
from koopfind.report.page import TEMPLATES, embedded, write_page

SHOWN_RUNS = 4


def write_report(
    path: Path, model: Model, data: Observations, source: str, notes: Sequence[str]
) -> None:
    fitted = model.trajectory or _simulated(model, data)
    if model.method == "trajectory":
        origin = "the denoised trajectory. It follows the equations, and any jump is their error"
    elif model.trajectory:
        origin = "the field smoothed in space (this method does not simulate the equation)"
    else:
        origin = "the equations integrated from the first measurement"
    figures = {
        "data": list(_fields(data, fitted) if data.grid else _trajectories(model, data, fitted))
    }
    figures["pareto"] = [_pareto(model)] if model.pareto else []
    write_page(
        path,
        TEMPLATES / "model.html",
        model=model,
        addends=model.to_dict()["equations"],
        source=source,
        notes=notes,
        origin=origin if fitted else "",
        hidden_runs=max(0, len(data.series) - SHOWN_RUNS),
        images={name: list(map(_image, drawn)) for name, drawn in figures.items()},
    )


def _simulated(model: Model, data: Observations) -> Observations | None:
    with suppress(InputError, NumericalError):
        runs = data.without_gaps().series
        return data.with_series(Series(s.t, model.simulate(s.y[0], s.t)) for s in runs)
    return None


def _between(model: Model, fitted: Series) -> tuple[Array, Array]:
    """The fitted states, joined by the model's own flow where they are far apart."""
    if len(fitted.t) <= 600:
        with suppress(NumericalError):
            spans = np.linspace(fitted.t[:-1], fitted.t[1:], 2 + 3000 // len(fitted.t), axis=1)
            pieces = [model.simulate(y, t) for y, t in zip(fitted.y, spans, strict=False)]
            return spans.ravel(), np.concatenate(pieces)
    return fitted.t, fitted.y


def _trajectories(
    model: Model, data: Observations, fitted: Observations | None
) -> Iterator[Figure]:
    time = f"time ({data.time_unit})" if data.time_unit else "time"
    for run, series in enumerate(data.series[:SHOWN_RUNS]):
        title = f"Trajectory {run + 1}" if len(data.series) > 1 else ""
        size = 10, 0.9 + 1.9 * len(data.names)
        figure, axes = panels(len(data.names), 2, size, title, sharex=True, width_ratios=[3, 2])
        if fitted:
            (t, y), residuals = _between(model, fitted.series[run]), series.y - fitted.series[run].y
        dot = 6 if len(series.t) < 150 else 2.5
        for column, name in enumerate(data.names):
            left, right = axes[2 * column : 2 * column + 2]
            left.set_ylabel(literal(name))
            right.axhline(0, color=GREY)
            if fitted:
                left.plot(t, y[:, column], color=BLUE, linewidth=1.2, label="fit")
                right.plot(series.t, residuals[:, column], ".", color=ORANGE, ms=dot)
            left.plot(series.t, series.y[:, column], ".", color=ORANGE, ms=dot, label="measured")
        axes[0].set_title("Data and fit")
        axes[1].set_title("Residuals")
        for ax in axes[-2:]:
            ax.set_xlabel(time)
            ax.locator_params(axis="x", nbins=5)
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        yield figure


def _fields(data: Observations, fitted: Observations | None) -> Iterator[Figure]:
    assert data.grid
    for run, series in enumerate(data.series[:SHOWN_RUNS]):
        figure, axes = panels(1, 3 if fitted else 1, (10, 3.2), sharey=True)
        limits = np.nanmin(series.y), np.nanmax(series.y)
        draw_field(
            axes[0], series.t, data.grid.x, series.y, "Measured", limits, colorbar=not fitted
        )
        if fitted:
            residuals = series.y - fitted.series[run].y
            largest = np.nanmax(np.abs(residuals))
            draw_field(axes[1], series.t, data.grid.x, fitted.series[run].y, "Fitted", limits)
            draw_field(
                axes[2],
                series.t,
                data.grid.x,
                residuals,
                "Residuals",
                (-largest, largest),
                "RdBu_r",
            )
        yield figure


def _pareto(model: Model) -> Figure:
    columns = min(3, len(model.pareto))
    rows = -(-len(model.pareto) // columns)
    figure, axes = panels(rows, columns, (10, 3 * rows))
    for ax, curve in zip(axes, model.pareto, strict=False):
        draw_pareto(ax, curve)
        ax.set_yscale("symlog", linthresh=10)
        ax.set_ylim(bottom=-1)
    for ax in axes[len(model.pareto) :]:
        ax.remove()
    return figure


def _image(figure: Figure) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name may be in a script that the font lacks.
        figure.savefig(png := io.BytesIO(), dpi=140)
    return embedded(png.getvalue())
