"""What a column's name says about it."""

import re

from koopfind.read.values import is_value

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
    return (match[1], match[2]) if match and not is_value(match[2]) else (header, "")


def is_named(header: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, split_unit(header)[0]))
