"""Dates and clock times, as people and loggers spell them."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from koopfind.errors import InputError

CLOCK = r"(\d+ days?,? )?\d+:\d\d(:\d\d)?([.,]\d+)?( ?[AaPp][Mm])?"
MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
DAY = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/.]\d\d?[-/.]\d|\d{4}[-/]\d\d?|\d\d?/\d{4}"
    r"|\d{4}[- ]?(Q[1-4]|W\d\d|M\d\d)"
    rf"|([A-Za-z]+,? )?(\d\d?[- ]{MONTH}\w*\.?([- ]\d{{2,4}})?|{MONTH}\w*\.?[- ]\d\d?(,? ?\d\d+)?)"
    rf"|\d{{4}}[- ]{MONTH}[a-z]*([- ]\d\d?)?|\d\d?{MONTH}\d{{2,4}}"
)
TIME = re.compile(rf"(?P<day>{DAY})([T ,]+(?P<clock>\d\d?:[\d:.,+\- A-Za-z]*))?|{CLOCK}")
# Dates that look like numbers. Only a column's name can tell them from any other number.
MONTH_NAMES = r"dat[eu]|month|yyyy"
DATE_NAMES = re.compile(rf"(?i){MONTH_NAMES}|.*(dat[eu]|day|time)")
COMPACT = (
    r"((?:19|20)\d\d)\.?(0[1-9]|1[0-2])"
    r"(?:(0[1-9]|[12]\d|3[01])(?:([01]\d|2[0-4])([0-5]\d)?([0-5]\d)?)?)?"
)
LONGEST = 9e9  # seconds, which is all that pandas can count
# Every order that is in use, for dates whose separators have been made spaces.
ORDERS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y"),
    *("%d %b %Y", "%b %d %Y", "%d %b %y", "%b %Y", "%b %y", "%b %d", "%d %b"),
    *("%Y %b %d", "%Y %b"),
)


def are_compact_dates(cells: Iterable[str], header: str) -> bool:
    """Such as 202403 or 2024031509. Six digits could be so by chance, and need a surer name."""
    least = 6 if re.match(f"(?i){MONTH_NAMES}", header) else 8
    return bool(DATE_NAMES.match(header)) and all(
        len(cell) >= least and re.fullmatch(COMPACT, cell) for cell in cells
    )


def holds_times(cells: Sequence[str], header: str) -> bool:
    """Of cells that are not missing."""
    if are_compact_dates(cells, header):
        return len(cells) > 0
    some = cells[:: len(cells) // 8 + 1]
    return sum(bool(TIME.fullmatch(cell)) for cell in some) > len(some) / 2


def parse_times(cells: pd.Series, header: str, date_format: str | None = None) -> pd.Series:
    """Timestamps, or durations if there are only clock times. NaT where a cell is neither."""
    if date_format:
        try:
            return _timestamps(cells, date_format)
        except (ValueError, re.error) as error:
            raise InputError(f"--date-format cannot be used: {error}") from None
    first = next(i for i, c in enumerate(cells) if TIME.fullmatch(c) or re.fullmatch(COMPACT, c))
    return _parsed(cells.iloc[first:], header).reindex(cells.index)


def _parsed(cells: pd.Series, header: str) -> pd.Series:
    if zone := re.search(r" (UTC|[A-Z]{2,3}T)$", cells.iloc[0]):  # One zone changes no step.
        cells = cells.str.removesuffix(zone[0])
    if all(map(_is_season, cells)) and cells.nunique() > 1:
        return _timestamps(cells.str[:4], "%Y")
    if re.fullmatch(r"\d{4}[- ]?W\d\d", cells.iloc[0]):
        return _timestamps(cells.str.replace(r"[- ]?W", " ", regex=True) + " 1", "%G %V %u")
    if re.fullmatch(r"\d{4}[- ]?[QM]\d+", cells.iloc[0]):
        cells = cells.str.replace(r"[- ]?([QM])(\d+)$", _first_month, regex=True)
    if re.fullmatch(CLOCK, cells.iloc[0]):
        return _past_midnight(_durations(cells, minutes_first="m:s" in header.replace("mm", "m")))
    if re.match(r"\d{4}-\d\d-\d\d", cells.iloc[0]) and not cells.str.endswith("M").any():
        return _timestamps(cells, "ISO8601")
    places, distinct = pd.factorize(cells)
    return _spelt_out(pd.Series(distinct)).iloc[places].set_axis(cells.index)


def _is_season(cell: str) -> bool:
    """2003/04 is a winter, if 2004/05 and the like are all that stands beside it."""
    years = re.fullmatch(r"(\d{4})[-/](\d\d)", cell)
    return bool(years and (int(years[1]) + 1) % 100 == int(years[2]))


def _spelt_out(cells: pd.Series) -> pd.Series:
    cells = cells.str.replace(f"^{COMPACT}$", _with_separators, regex=True)
    parts = cells.str.extract(f"^(?:{TIME.pattern})$")
    clocks = _durations(parts["clock"].fillna("0:00"))
    return _days(parts["day"].dropna()).reindex(cells.index) + clocks


def _with_separators(compact: re.Match[str]) -> str:
    day, clock = "/".join(filter(None, compact.groups()[:3])), compact.groups("00")[3:]
    return f"{day} {':'.join(clock)}" if compact[4] else day


def _first_month(period: re.Match[str]) -> str:
    return f"/{3 * int(period[2]) - 2 if period[1] == 'Q' else period[2]}"


def _timestamps(cells: pd.Series, spelling: str) -> pd.Series:
    return pd.to_datetime(cells, format=spelling, utc=True, errors="coerce").dt.tz_localize(None)


def _days(cells: pd.Series) -> pd.Series:
    """In the one order of day, month and year that makes sense of the whole column."""
    words = cells.str.replace(rf"^[A-Za-z]+,? (?=.*{MONTH})", "", regex=True)  # the weekday
    words = words.str.replace(rf"({MONTH})[A-Za-z]*", r" \1 ", regex=True)
    words = words.str.replace(r"\W+", " ", regex=True).str.strip()
    unusual = {".": ("%m %d", "%y"), "/": ("%y",)}.get(re.sub(r"\d", "", cells.iloc[0])[:1], ())
    some = words.iloc[:: len(words) // 20 + 1]
    likely = [o for o in ORDERS if not o.startswith(unusual) and _timestamps(some, o).count()]
    readings = {order: _timestamps(words, order) for order in likely or ORDERS[:1]}
    most = max(days.count() for days in readings.values())
    readings = {order: days for order, days in readings.items() if days.count() == most}
    ordered = {order: days for order, days in readings.items() if _in_order(days.dropna())}
    # Without the century, or without the year, a column out of order may have wrapped around.
    whole = {
        order: days
        for order, days in readings.items()
        if "%Y" in order or ("%y" in order and (days.max() - days.min()).days < 50 * 365)
    }
    first, *others = (ordered or whole or {"": None}).values()
    if first is None or not all(_same_steps(first, other) for other in others):
        raise InputError(
            f"Dates such as {cells.iloc[-1]!r} can be read in more than one way. Say how with "
            '--date-format, such as "%d/%m/%Y", or write them like 2024-12-31.'
        )
    return first


def _in_order(days: pd.Series) -> bool:
    """Each run of a stacked table goes over the same dates again."""
    return bool(days.drop_duplicates().is_monotonic_increasing)


def _same_steps(one: pd.Series, other: pd.Series) -> bool:
    return bool((one.diff() - other.diff()).abs().max() <= pd.Timedelta(days=1))


def _durations(cells: pd.Series, minutes_first: bool = False) -> pd.Series:
    """Two fields are hours and minutes, unless the header or a fraction says otherwise."""
    pattern = r"^(?:(\d+) days?,? )?(\d+):(\d\d(?:\.\d+)?)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$"
    parts = cells.str.lower().str.replace(r"(\d),(\d)", r"\1.\2", regex=True).str.extract(pattern)
    days, hours, minutes, seconds = (parts[i].astype(float) for i in range(4))
    hours = hours.where(parts[4].isna(), hours % 12 + 12 * (parts[4] == "pm"))
    total = 86400 * days.fillna(0) + 3600 * hours + 60 * minutes + seconds.fillna(0)
    if minutes_first or parts[2].str.contains(".", regex=False).any():
        total = total.where(seconds.notna(), total / 60)
    return pd.to_timedelta(total.where(total < LONGEST), unit="s")


def _past_midnight(times: pd.Series) -> pd.Series:
    """A log that passes midnight goes on counting."""
    steps = times.diff()
    midnights = steps < pd.Timedelta(hours=-12)
    if (midnights == (steps < pd.Timedelta(0))).all() and times.max() < pd.Timedelta(days=1):
        return times + pd.to_timedelta(midnights.cumsum(), unit="D")
    return times
