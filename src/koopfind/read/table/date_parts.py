"""Read a table's dates, and join those that stand in several columns."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.read.names import (
    TIME_NAMES,
    find,
    is_named,
    split_unit,
)
from koopfind.read.options import Reading
from koopfind.read.sheet.times import CLOCK, DATE_NAMES, holds_times, parse_times
from koopfind.read.table.column import NEARLY_ALL

# Each part's names, and the range in which it counts within a larger one.
PARTS = {
    "year": (r"years?|yr|yy(yy)?|jahr|ann[ée]e|a[ñn]o", 0, 9999),
    "quarter": (r"quarter|qtr", 1, 4),
    "month": (r"months?|mon?|mm|monat|mois|mes", 1, 12),
    "week": (r"weeks?|wk", 0, 53),
    "day": (r"days?|dd?|dy|doy|day.?of.?(month|year)|tag|jour|d[íi]a", 0, 366),
    "hour": (r"hour|hr|hh|stunde", 0, 24),
    "minute": (r"minute|min|mn|mm", 0, 59),
    "second": (r"second|sec|ss", 0, 60),
}
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
DAY = pd.Timedelta(days=1)


def with_dates(frame: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, Reading]:
    """With dates as such, in one column. The reading names that column if it named a part."""
    kinds = dict(zip(frame.columns, frame.dtypes, strict=True))
    dated = {
        name: column
        for name, dtype in kinds.items()
        if (dtype.kind == "O" or DATE_NAMES.match(name))
        and (column := _as_dates(frame[name], frame, reading)) is not None
    }
    frame = frame.assign(**dated) if dated else frame
    if reading.dt is not None or not (joined := _joined(frame)):
        return frame, reading
    names, whole = joined
    if reading.time is not None:
        # A date or a clock is the time only with the other. A month alone may be what is wanted.
        time = find(reading.time, frame.columns)
        if time not in names or frame[time].dtype.kind not in "mM":
            return frame, reading
    elif any(name in names for name in (*(reading.columns or ()), reading.group)):
        return frame, reading
    name = " + ".join(names)
    frame = frame.assign(**{names[0]: whole}).drop(columns=names[1:])
    reading.note(f"The columns {', '.join(map(repr, names))} were combined into one time.")
    return frame.rename(columns={names[0]: name}), replace(reading, time=reading.time and name)


def _as_dates(column: pd.Series, frame: pd.DataFrame, reading: Reading) -> pd.Series | None:
    """None if it holds none. A cell that is no date stays text, for an error to quote."""
    name, cells = str(column.name), column.dropna()
    if column.dtype.kind in "iu":
        cells = cells.astype(str)
    if not len(cells) or not any(isinstance(cell, str) for cell in cells.iloc[:9]):
        return None
    cells = cells.astype(str).reset_index(drop=True)
    chosen = reading.time is not None and find(reading.time, frame.columns) == name
    spelt_out = reading.date_format and (chosen or (not reading.time and _is_timed(name)))
    if not (spelt_out or holds_times(cells.to_numpy(), name)):
        return None
    clock = (
        not chosen and re.fullmatch(CLOCK, cells.iloc[0]) and "%d" in (reading.date_format or "")
    )
    try:
        times = parse_times(cells, name, None if clock else reading.date_format)
    except InputError:
        others = (other for other in frame if other != name and frame[other].dtype.kind in "iuf")
        if chosen or not (reading.time or reading.dt or any(map(_is_timed, others))):
            raise
        return None  # It is not needed as the time.
    if times.isna().any():
        times = times.astype(object).where(times.notna(), cells)
    places = np.flatnonzero(column.notna())
    return times.set_axis(places).reindex(range(len(column))).set_axis(column.index)


def _is_timed(name: str) -> bool:
    return is_named(name, TIME_NAMES)


def _joined(frame: pd.DataFrame) -> tuple[list[str], pd.Series] | None:
    """The columns that are parts of one time, and that time."""
    days, clocks = ([n for n, d in frame.dtypes.items() if d.kind == kind] for kind in "Mm")
    parts = _parts(frame)
    names, whole = [], None
    if len(days) == 1:
        if (frame[days[0]].dropna().dt.normalize() != frame[days[0]].dropna()).any():
            return None  # It is whole already.
        names, whole = [days[0]], frame[days[0]]
    elif not days and (calendar := _calendar({unit: part for unit, (_, part) in parts.items()})):
        units, whole = calendar
        names = [parts[unit][0] for unit in units]
    if len(clocks) == 1 and whole is not None:
        return [*names, *clocks], whole + frame[clocks[0]] % DAY
    if whole is not None and "hour" not in parts and (clock := _compact_clock(frame, whole)):
        return [*names, clock[0]], whole + clock[1]
    for unit in ("hour", "minute", "second"):
        if unit in parts and (whole is None or _counts_within(parts[unit][1], unit)):
            name, part = parts[unit]
            span = pd.to_timedelta(part.where(part.abs() < 1e6), unit=unit)
            names, whole = [*names, name], span if whole is None else whole + span
            if (part % 1).any():  # With a fraction, it holds the smaller parts already.
                break
        elif whole is not None:
            break
    if whole is None or whole.nunique() <= frame[names[0]].nunique():
        return None
    return names, whole


def _compact_clock(frame: pd.DataFrame, days: pd.Series) -> tuple[str, pd.Series] | None:
    """Loggers write 9:30 as 930. It shows in that only then do all the rows follow evenly."""
    for name in (n for n in frame.columns[:100] if is_named(n, "(?i:time|hhmm)")):
        if frame[name].dtype.kind in "iuf" and 100 <= frame[name].max() <= 2400:
            hours, minutes = divmod(frame[name].clip(lower=0), 100)
            clock = pd.to_timedelta(60 * hours + minutes, unit="min")
            steps = (days + clock).diff().dropna()
            if minutes.max() < 60 and (steps / steps.median()).between(0.5, 3).all():
                return name, clock
    return None


def _parts(frame: pd.DataFrame) -> dict[str, tuple[str, pd.Series]]:
    parts = {}
    short = [name for name in frame.columns[:100] if len(split_unit(name)[0]) < 14]
    for unit, (pattern, _, _) in PARTS.items():
        for name in [name for name in short if is_named(name, f"(?i:{pattern})")][:1]:
            short.remove(name)  # MM is the month, and a later mm the minute.
            column = frame[name]
            if unit == "month" and column.dtype.kind == "O":
                column = (
                    column.astype(str)
                    .str[:3]
                    .str.lower()
                    .map({m: i + 1 for i, m in enumerate(MONTHS)})
                )
            if column.dtype.kind in "iuf" and column.notna().mean() > NEARLY_ALL:
                parts[unit] = name, column.astype(float)
    return parts


def _counts_within(part: pd.Series, unit: str) -> bool:
    _, low, high = PARTS[unit]
    whole = unit in ("hour", "second") or not (part % 1).any()
    return bool(whole and part.dropna().between(low, high).all())


def _calendar(parts: dict[str, pd.Series]) -> tuple[list[str], pd.Series] | None:
    """The day, from the parts that count days or more, and which those were."""
    year = parts.get("year")
    if year is not None and _counts_within(year, "year"):
        units, year = ["year"], year.where(year >= 100, year + 1900 + 100 * (year < 50))
    else:
        units, year = [], None
    within = [
        u for u in ("month", "quarter", "week", "day") if u in parts and _counts_within(parts[u], u)
    ]
    if "month" in within and ("day" in within or units):
        month = parts["month"]
        day = parts["day"] if "day" in within and parts["day"].between(1, 31).all() else None
        if year is None:  # Any year will do that has the days, and January follows December.
            leap = ((month == 2) & (parts["day"] == 29)).any()
            year = (month.diff() == -11).cumsum().astype(float)
            year += 2000 - year[(month == 2).to_numpy()].min() if leap else 2001
        dates = pd.DataFrame({"year": year, "month": month, "day": 1 if day is None else day})
        return [*units, "month", *["day"] * (day is not None)], _dates(dates)
    if units and within:
        unit = "day" if "day" in within else within[0]
        month = 3 * parts[unit] - 2 if unit == "quarter" else 1
        start = _dates(pd.DataFrame({"year": year, "month": month, "day": 1}))
        days = {"quarter": 0, "week": 7, "day": 1}[unit] * (parts[unit] - 1)
        return ["year", unit], start + pd.to_timedelta(days, unit="D")
    if "day" in parts and not (parts["day"] % 1).any() and parts["day"].abs().max() < 1e5:
        return ["day"], pd.to_timedelta(parts["day"], unit="D")
    return None


def _dates(parts: pd.DataFrame) -> pd.Series:
    """NumPy's dates reach back further than pandas' own did. An impossible day is missing."""
    year, month, day = parts.fillna(1).astype(int).to_numpy().T
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    dates = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    possible = (dates.astype("M8[M]") == months) & parts.notna().all(axis=1)
    return pd.Series(dates.astype("M8[s]"), index=parts.index).where(possible)
