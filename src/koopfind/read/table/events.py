"""Pharmacokinetic tables in NONMEM's convention, whose rows are doses as well as measurements."""

import pandas as pd

from koopfind.errors import InputError
from koopfind.read.limits import check_variables
from koopfind.read.options import Reading
from koopfind.read.table.asked import named_by

# The first of these that a table has is above 0 in the rows where DV only holds a place.
NOT_MEASURED = "MDV", "EVID", "AMT"
KINDS = "DVID", "YTYPE", "CMT"  # The first of these says what DV measures.
OF_EVENTS = *NOT_MEASURED, *KINDS, "RATE", "II", "ADDL", "SS"


def measurements_of(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """With a column for each kind of DV, which is missing where it was not measured."""
    headers = {name.upper(): name for name in frame.columns[:100]}
    if "DV" not in headers or frame.columns.has_duplicates:
        return frame
    dv = headers["DV"]
    found = {key: headers[key] for key in OF_EVENTS if key in headers}
    flags = [found[key] for key in NOT_MEASURED if key in found]
    if not flags or any(frame[name].dtype.kind not in "iuf" for name in flags):
        return frame
    unmeasured = frame[flags[0]] > 0
    if flags[0] == found.get("AMT"):  # With no other flag, a dose may share a measurement's row.
        unmeasured &= frame[dv] == 0
    if (unmeasured & frame[dv].notna()).any():
        reading.note(f"{dv!r} was left out where {flags[0]!r} marks a row as no measurement.")
    values = frame[dv].mask(unmeasured).infer_objects()
    frame = frame.assign(**{dv: values})
    if amount := found.get("AMT"):  # 0 is no dose, and must not hide one at the same time.
        frame[amount] = frame[amount].where(frame[amount] != 0)

    named = named_by(reading, frame.columns)
    spare = [name for name in found.values() if name not in named]
    kind = next((found[key] for key in KINDS if key in found), None)
    if kind in spare and len(kinds := frame[kind][values.notna()].unique()) > 1:
        if (unknown := values.notna() & frame[kind].isna()).any():
            raise InputError(f"Row {unknown.idxmax()} has no value for {kind!r}.")
        check_variables(len(kinds))
        names = {k: f"{dv}_{k:g}" if isinstance(k, float) else f"{dv}_{k}" for k in kinds}
        parts = {name: values.where(frame[kind] == k) for k, name in names.items()}
        frame = frame.drop(columns=dv).assign(**parts)
        reading.note(f"{kind!r} splits {dv!r} into {', '.join(parts)}.")
    if spare:
        reading.note(f"Left out, as each describes the rows: {', '.join(map(repr, spare))}.")
    return frame.drop(columns=spare)
