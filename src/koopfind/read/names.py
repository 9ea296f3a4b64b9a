"""What a column's name says about it."""

import re
from collections.abc import Collection

from koopfind.errors import InputError
from koopfind.terms.vocabulary import identifiers

# From the surest name for a time to the least. A capital T is as often a temperature.
TIME_NAMES = (
    r"t|tt|(?i:time|t(ime)?[_/ ]+(m?s|sec|min|h))",
    r"(?i:(elapsed[ _.]?)?(times?|zeit|temps|tiempo|tempo)([ _./].*)?|timestamp|date_?time|dates?"
    r"|datum|years?|jahr|months?|weeks?|days?|hours?|minutes?|sec(ond)?s?)",
    r"T",
)
INDEX_NAMES = (
    r"(?i:|#|unnamed: ?\d+|index|idx|id|row(names?)?|no\.?|nr\.?|sample|obs|step|record|frame|scan)"
)
GROUP_NAMES = (
    r"(?i:(run|trial|group|rep(licate)?|exp(eriment)?|traj(ectory)?|series|drop|id|batch|subject)"
    r"([ _.#].*)?)"
)
VARIABLE_NAMES = r"(?i:var(iable)?|species|name|key|quantity|measure|compartment|channel|state)"
SPACE_NAMES = r"(?i:xx?|pos(ition)?|space|z|depth|distance)"
UNIT = (
    r"[kcmµμunp]?(m|s|g|l|L|M|V|A|N|J|W|K|Pa|Hz|mol|rad)"
    r"|sec|min|h|hr|d|days?|yr|years?|deg|°[CF]?|%|1|-"
)
UNITS = rf"({UNIT})([/·*^ ]*({UNIT}|-?\d|[²³])){{0,4}}"


def split_unit(header: str) -> tuple[str, str]:
    """`Height (m)` is Height, in m. And `x(t)` is x, but `log(x)` is a name."""
    header = re.sub(r"^(?!sin|cos|exp|log)(\w+)\((x, ?)?t(, ?x)?\)", r"\1", header)
    spaced = re.fullmatch(r"(.*\S)\s+[(\[](.*)[)\]]", header)
    match = spaced or re.fullmatch(rf"(.*\S)[(\[]({UNITS})[)\]]", header)
    return (
        (match[1], match[2])
        if match and not re.fullmatch(r"[-+]?[\d.,]+", match[2])
        else (header, "")
    )


def is_named(header: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, split_unit(header)[0]))


def spelt_as(name: str, headers: Collection[str]) -> str | None:
    """The header that an equation means by this name: Hare_count for `Hare count (1000s)`."""
    if name in headers:
        return name
    stems = [split_unit(header)[0] for header in headers]
    for spellings in (identifiers(list(headers)), stems, identifiers(stems)):
        if spellings.count(name) == 1:
            return list(headers)[spellings.index(name)]
    return None


def find(name: str, headers: Collection[str]) -> str:
    """The header that an option means. Case and units matter only if they tell two apart."""
    stem = split_unit(name.strip())[0]
    for spelling in (name, stem):
        if (found := spelt_as(spelling, headers)) is not None:
            return found
    alike = [header for header in headers if _plain(header) == _plain(stem) != ""]
    if len(alike) == 1:
        return alike[0]
    raise InputError(f"There is no column {name!r}. The columns are {listed(headers)}.")


def listed(names: Collection[str], most: int = 30) -> str:
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return f"{list(names)[:most]}{more}"


def _plain(header: str) -> str:
    return re.sub(r"[\W_]+", "", split_unit(header)[0]).casefold()
