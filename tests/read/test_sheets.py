import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from koopfind import InputError
from koopfind.read import Reading, read

T = np.arange(8) / 2
Y = np.array([[1.25 + i * i, 1500.5 - 70 * i * (-1) ** i] for i in range(8)])
ROWS = [f"{t},{a},{b}" for t, (a, b) in zip(T, Y, strict=True)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "t,a,b\n" + BODY


def load(content, **options):
    Path("data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(Path("data.csv"), Reading(**options))


def each(template):
    return "".join(template.format(row, i=i) + "\n" for i, row in enumerate(ROWS))


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and units": "t (s) a (m) b (m/s)\n" + BODY.replace(",", " "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "savetxt": "# t a b\n" + BODY.replace(",", " "),
    "titles": "Run of 3 May, north field\nRate,100\n\n# a comment\n" + CLEAN,
    "padded title": "Results,,\n,,\n" + CLEAN,
    "units row": "t,a,b\ns,m,m/s\n" + BODY,
    "units": "t [s], a (°C), b(m/s)\n" + BODY,
    "blank rows and a footnote": CLEAN.replace("\n", "\n\n") + ",,\nSource: our lab\n",
    "totals": CLEAN + "Total,150,12000\n",
    "index": ",t,a,b\n" + each("{i},{}"),
    "index at the end": "t,a,b,\n" + each("{},{i}"),
    "frame numbers": "Frame,t,a,b\n" + each("{i},{}"),
    "functions of time": "t,a(t),b(t)\n" + BODY,
    "r row names": "t,a,b\n" + each('"{i}",{}'),
    "trailing commas": "t,a,b,\n" + each("{},"),
    "commas that end the data rows only": "t,a,b\n" + each("{},"),
    "a logger's preamble": "TOA5,CR1000,12\nt,RECORD,a,b\nTS,RN,degC,ppm\n,,Avg,Smp\n"
    + "".join(r.replace(",", f",{500 + i},", 1) + "\n" for i, r in enumerate(ROWS)),
    "unsorted": "t,a,b\n" + "\n".join(ROWS[::-1]),
    "repeated rows and header": CLEAN + CLEAN,
    "thousands": "t,a,b\n" + "".join(f'{t},{a},"{b:,}"\n' for t, (a, b) in zip(T, Y, strict=True)),
    "pages of text": "".join(
        f"Page {i}: see part {i + 2}, or ask.\nGain: {i}\n" for i in range(600)
    )
    + "Data:  t  a  b\n"
    + BODY.replace(",", "  "),
    "settings above": "".join(f"Gain {i},{i}\n" for i in range(40)) + "\n" + CLEAN,
    "a small table above": "k,low,high\n1,2,3\n2,4,5\n3,5,9\n\n" + CLEAN,
    "a small table below": CLEAN + "\nk,low,high\n1,2,3\n2,4,5\n",
    "a remark among the rows": CLEAN.replace("\n2.0,", "\npump restarted\n2.0,"),
    "a remark beside a row": CLEAN.replace("\n2.0,", ",lid open\n2.0,"),
    "a source with a year": CLEAN.replace(",", " ") + "From Smith 1999, table 2\n",
    "units in the cells": "t,a,b\n" + "".join(r.replace(",", " h,", 1) + "%\n" for r in ROWS),
    "full-width digits": CLEAN.replace("1.25", "１．２５"),
    "transposed": pd.DataFrame({"time": T, "a": Y[:, 0], "b": Y[:, 1]}).T.to_csv(header=False),
    "unnamed time": CLEAN.replace("t,", "when,", 1),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_like_the_clean_one(name):
    data = load(SAME[name])
    assert data.names == ("a", "b")
    np.testing.assert_array_equal(data.series[0].t, T)
    np.testing.assert_array_equal(data.values, Y)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.integers(0, 999),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(".,"),
    st.integers(-9, 9),
)
def test_what_pandas_writes_reads_back(seed, separator, decimal, power):
    y = np.random.default_rng(seed).normal(size=(8, 2)) * 10.0**power
    frame = pd.DataFrame({"t": T, "Hare count": y[:, 0], "lambda": y[:, 1]})
    data = load(frame.to_csv(sep=separator, decimal=decimal, index=False))
    assert data.names == ("Hare count", "lambda")
    np.testing.assert_array_equal(data.values, y)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Größe", "cp1252"), ("Температура воды", "cp1251")]
)
def test_legacy_code_pages(name, encoding):
    assert load(CLEAN.replace(",a,", f",{name},").encode(encoding)).names == (name, "b")


@pytest.mark.parametrize("cell", ["", "NA", "nan", "#N/A", "-"])
@pytest.mark.parametrize("row", [0, 3])
def test_missing_cells(cell, row):
    data = load(CLEAN.replace(f",{Y[row, 0]},", f",{cell},"))
    assert np.argwhere(np.isnan(data.values)).tolist() == [[row, 0]]


@pytest.mark.parametrize(
    ("stamp", "unit", "step"),
    [
        ("2024-03-{:02}", "days", 1),
        ("{:02}.03.2024", "days", 1),
        ("3/{}/2024", "days", 1),
        ("{} Mar 2024", "days", 1),
        ("2024-03-01T{:02}:00:00+01:00", "hours", 1),
        ("12:{:02}:30", "minutes", 1),
        ("3/1/2024 1:{:02}:00 PM", "minutes", 1),
        ("00:{:02}.5", "seconds", 1),
        ("0 days {:02}:00:00", "hours", 1),
        ("202403{:02}", "days", 1),
        ("2024-Mar-{:02}", "days", 1),
        ("2024-W{:02}", "days", 7),
        ('"Friday, March {}, 2024"', "days", 1),
    ],
)
def test_dates_state_their_unit(stamp, unit, step):
    data = load(
        "date,a,b\n" + "".join(f"{stamp.format(9 + i)},{a},{b}\n" for i, (a, b) in enumerate(Y))
    )
    assert data.time_unit == unit
    np.testing.assert_allclose(data.series[0].t, step * np.arange(8))


@pytest.mark.parametrize("spelling", ["%b-%y", "%Y%m", "%Y.%m", "%m/%Y", "%d/%m/%y", "%Y-%m"])
def test_months(spelling):
    months = pd.date_range("2019-01-01", periods=30, freq="MS")
    text = "month,a\n" + "".join(f"{m.strftime(spelling)},{i % 7}\n" for i, m in enumerate(months))
    data = load(text, date_format=spelling if "%d" in spelling else None)
    np.testing.assert_array_equal(data.series[0].t, (months - months[0]).days)


def test_brackets_that_tell_variables_apart_are_not_units():
    assert load("t,c(A),c(B)\n" + BODY).names == ("c(A)", "c(B)")


def test_a_workbook_under_any_name():
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Second")):
        for row in [["A title"], [], ["t", "a", "b"], *np.c_[T, Y].tolist()]:
            sheet.append(row)
    book.save("data.xls")
    np.testing.assert_array_equal(read(Path("data.xls"), Reading(sheet="Second")).values, Y)
    with pytest.raises(InputError, match=r"--sheet.*Second"):
        read(Path("data.xls"), Reading())


@pytest.mark.parametrize(("shown_as", "step"), [("[h]:mm", 200), ("h:mm", 8), ("h:mm", 300)])
def test_excel_durations_of_any_length(shown_as, step):
    book = openpyxl.Workbook()
    book.active.append(["t", "a", "b"])
    for i, row in enumerate(Y.tolist()):
        book.active.append([step * i / 24, *row])
        book.active.cell(i + 2, 1).number_format = shown_as
    book.save("data.xlsx")
    data = read(Path("data.xlsx"), Reading(time_unit="hours"))
    np.testing.assert_allclose(data.series[0].t, step * np.arange(8))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_skipped(state):
    book = openpyxl.Workbook()
    for sheet, scale in ((book.active, 1), (book.create_sheet("Cache", 0), 2)):
        sheet.append(["Date", "Time", "a", "b"])
        for i, row in enumerate((scale * Y).tolist()):
            sheet.append([datetime.date(2024, 3, 1 + i // 2), datetime.time(12 * (i % 2)), *row])
    book["Cache"].sheet_state, book.active = state, 1
    book.save("data.xlsx")
    data = read(Path("data.xlsx"))
    np.testing.assert_array_equal(data.values, Y)
    np.testing.assert_allclose(data.series[0].t, 12 * np.arange(8))


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ40000"] = "t", 1
    book.save("data.xlsx")
    with pytest.raises(InputError, match="20,000,000 cells"):
        read(Path("data.xlsx"))


def test_what_is_skipped_is_said():
    notes = load(SAME["a remark among the rows"] + "# 4.0,1,2\nTotal,150,12000\n").notes
    assert any("skipped, in line 6, 11, 12." in note for note in notes)


BAD = {
    "empty": "",
    "no rows of numbers": "t,a,b\n",
    "too few rows": "t,a,b\n" + "\n".join(ROWS[:3]),
    "'4.O' in row 10": CLEAN + "4.O,70,900\n",
    "'1.2x' in row 1": BODY.replace("1.25", "1.2x"),
    "'end' in row 10": CLEAN + "end,70,\n",
    "second table starts in line 11": CLEAN + "\n" + CLEAN.replace("a,b", "c,d"),
    "100,000 columns": ("1," * 100_001 + "\n") * 3,
    "1,000,000 rows": "1,2\n" * 1_000_002,
    "1,999 variables": "t" + "".join(f",v{i}" for i in range(1999)) + ("\n1" + ",2" * 1999) * 8,
    "'a' holds an infinite": CLEAN.replace("5.25", "inf"),
    "'1.2.5' in row 2": CLEAN.replace("1.25", "1.2.5"),
    "'5.2x' in row 4": CLEAN.replace("5.25", "5.2x"),
    "Line 4 has 4 cells": CLEAN.replace("5.25", "5,25"),
    "Two columns are named": "t,a,a\n" + BODY,
    "--dt": "a,b\n" + "".join(f"{np.sin(i):.2f},{np.cos(i):.2f}\n" for i in range(9)),
    "--date-format": "date,a\n" + "".join(f"0{i}/02/2024,{i * i}\n" for i in range(1, 9)),
    "--decimal": "t\ta\n" + "".join(f"{i}\t{i + 1},{100 + i * i}\n" for i in range(9)),
    "'1.100' could be": "t;a\n"
    + "".join(f"{i};{800 + 100 * i:,}\n".replace(",", ".") for i in range(9)).replace(
        "1.000", "999"
    ),
    "pickle": b"\x80\x04K\x01.",
    "not text": bytes(range(256)),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_file_names_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        load(BAD[cause])


DATED = "date;run;a\n" + "".join(f"{9 + i % 8}.03.2024 10:00;{i // 8};{i},5\n" for i in range(16))
SCRAPS = [*',;\t \n"#:-.', "", "NA", "x", "1", "inf", "12:30", "2024-01-02", "Jan-19", "(s)", "é"]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([CLEAN, DATED, SAME["index"], SAME["spaces and units"]]),
    st.lists(
        st.tuples(st.integers(0, 150), st.integers(0, 9), st.sampled_from(SCRAPS)), max_size=4
    ),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(text, edits):
    for at, length, scrap in edits:
        text = text[:at] + scrap + text[at + length :]
    try:
        assert all((np.diff(series.t) > 0).all() for series in load(text).series)
    except InputError as error:
        assert str(error)
