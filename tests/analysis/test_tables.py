import io
import zipfile
from datetime import UTC, date, datetime
from pathlib import Path

import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from metrobench.analysis.errors import InputError
from metrobench.analysis.tables import TableOptions, parse_table, read_table
from metrobench.analysis.tables.options import Limits
from support import shared_file

CLEAN = "lab,value,u,unit\nTÜV,-0.717,0.25,µV\nVSL,1234.5,0.5,µV\n"
EXPECTED = [("TÜV", -0.717, 0.25, "µV"), ("VSL", 1234.5, 0.5, "µV")]


def results(table):
    return [
        (row.text("lab"), row.number("value"), row.standard_uncertainty(row.unit()), row.unit())
        for row in table.rows
        if row.has("value")
    ]


def column(*cells, **options):
    text = "lab\tvalue\n" + "".join(f"A\t{cell}\n" for cell in cells)
    return parse_table(text, options=TableOptions(**options)).rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "t.csv").write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert results(read_table(tmp_path / "t.csv")) == EXPECTED


def test_a_code_page_that_matters_must_be_named(tmp_path):
    path = tmp_path / "t.csv"
    path.write_bytes("lab,value\nTÜBİTAK,1\n".encode("cp1254"))
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        read_table(path)
    assert read_table(path, TableOptions(encoding="cp1254")).rows[0].text("lab") == "TÜBİTAK"


@pytest.mark.parametrize(
    "text",
    [
        "lab;value;u;unit\nTÜV;– 0,717;0,25;μV\nVSL;+ 1 234,5;0,5;uV\n",
        "sep=;\nlab;value;u;unit;\nTÜV;−0,717;0,25;µV;\nVSL;1.234,5;0,5;µV;\n",
        'Results, 2022\n\n NMI , Value (µV),u [µV]\n,,\nTÜV,-7.17E-1,.25\nVSL,"1,234.5",0.5\n',
        "Participant\tResult / µV\tU (k=2) / nV\nTÜV\t-0.717\t500\nPTB\t-\t-\nVSL\t1234.5\t1 000\n",
        "LABORATORY,VALUE,U,K,UNIT\nTÜV,-0.717,0.5,2,µV\nVSL,1234.5,1.5,3,µV\n\nAll at 23 °C\n",
        "lab,value,u\n,µV,µV\nTÜV,-0.717,±0.25\nlab,value,u\nVSL,1.2345×10³,0.5\n# checked\n",
        "| lab | value_uV | u |\n|---|---|---|\n| TÜV | -0.717 | 0.25 |\n| VSL | 1234.5 | 0.5 |",
        "Lab   Voltage in µV   Standard uncertainty\nTÜV   -0.717   0.25\nVSL   1 234.5   0.5\n",
        "```csv\nlab,value （µV）,u\n[-],,[µV]\n,-,-\nTÜV,-0.717,0.25\nVSL,1234.5,0.5\n```\n",
        "lab value u unit\nTÜV -0.717 0.25 µV\nVSL 1234.5 0.5 µV\n",
    ],
)
def test_each_dress_gives_the_same_results(text):
    assert results(parse_table(text)) == EXPECTED


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert results(read_table(Path("-"))) == EXPECTED


def test_a_workbook_with_two_tables_needs_its_sheet_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name in ("Draft", "Final"):
        sheet = book.create_sheet(name)
        sheet["B2"] = "Comparison"
        sheet.append([None, "Lab", "Value", "u", "Date"])
        sheet.append([None, "A", 1.018, "0,5", date(2022, 4, 3)])
        sheet.append([None, "B", "oops", 1, date(2022, 4, 4)])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"Draft, Final.*--sheet"):
        read_table(tmp_path / "t.xlsx")
    first, second = read_table(tmp_path / "t.xlsx", TableOptions(sheet="final")).rows
    assert (first.number("value"), first.number("u")) == (1.018, 0.5)
    assert first.date("date") == date(2022, 4, 3)
    with pytest.raises(InputError, match="sheet 'Final', row 5, column 'Value'"):
        second.number("value")


def test_a_laboratorys_own_file():
    table = read_table(shared_file("reference/euramet-em-s47/tubitak-repeats.csv"))
    values = [row.quantity("value", "Ω") for row in table.rows]
    assert sum(values) / 10 == pytest.approx(2.039370e9, abs=500)
    assert table.rows[4].date("date") == date(2024, 6, 1)


@example(1e-6, ".")
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_no_digit_is_lost(number, mark):
    rows = column(repr(number).replace(".", mark), f"0{mark}5")
    assert rows[0].number("value") == number


def test_digit_groups():
    rows = column("9.999 930 714", "2\u202f039\u202f954\u202f000", "1'000.5", "2,039,954")
    assert [row.number("value") for row in rows] == [9.999930714, 2039954000, 1000.5, 2039954]


@pytest.mark.parametrize("cells", [("1,018", "2"), ("1,018", "1.0175"), ("1.018", "1,0175")])
def test_a_mark_that_may_group_thousands_is_not_guessed(cells):
    with pytest.raises(InputError, match=r"line 2, column 'value'.*1018.*--decimal"):
        column(*cells)[0].number("value")


def test_what_settles_the_decimal_mark():
    assert column("1,018", "0,5")[0].number("value") == 1.018
    assert column("1,018", "2,000.5")[0].number("value") == 1018
    assert column("1,018", decimal="comma")[0].number("value") == 1.018
    assert column("1,018", decimal="point")[0].number("value") == 1018


@pytest.mark.parametrize("cell", ["NaN", "inf", "1e999", "#DIV/0!", "1 2", "1.2.3", "5 V", "1_0"])
def test_what_is_no_number(cell):
    with pytest.raises(InputError, match="line 2, column 'value'"):
        column(cell)[0].number("value")


@pytest.mark.parametrize(
    "cell",
    [
        *("2022-04-03", "2022/4/3", "20220403", "03.04.2022", "3.4.22", "3 April 2022"),
        *("03-Apr-22", "April 3rd, 2022", "Sun, 3 Apr 2022", "2022-04-03T10:00:00Z"),
    ],
)
def test_date_spellings(cell):
    assert column(cell)[0].date("value") == date(2022, 4, 3)


def test_day_and_month_are_not_guessed():
    with pytest.raises(InputError, match=r"2022-04-03 \(--date-order dmy\) or 2022-03-04"):
        column("03/04/2022")[0].date("value")
    assert column("03/04/2022", "03/13/2022")[0].date("value") == date(2022, 3, 4)
    assert column("03/04/2022", date_order="dmy")[0].date("value") == date(2022, 4, 3)
    with pytest.raises(InputError, match="order of day and month"):
        column("13/04/2022", "04/13/2022")[0].date("value")


def test_times_of_day():
    expected = datetime(2022, 4, 13, 13, 5, 0, 250000, UTC)
    for cell in ("4/13/2022 1:05:00.25 PM", "2022-04-13 15:05:00,25+02:00"):
        assert column(cell)[0].moment("value") == expected


@pytest.mark.parametrize("header", ["U", "u,k", "Uncertainty", "Uncertainty,k", "u,U"])
def test_standard_or_expanded_is_not_guessed(header):
    text = f"lab,value,{header}\nA,1,4{',4' * header.count(',')}\n"
    with pytest.raises(InputError, match="--uncertainty"):
        parse_table(text).rows[0].standard_uncertainty("")
    settled = parse_table(text, options=TableOptions(uncertainty="standard"))
    assert settled.rows[0].standard_uncertainty("") == 4


@pytest.mark.parametrize("heading", ["U_ppm", "U (µΩ/Ω)", "U / 10⁻⁶", "U [1e-6]", "U (uOhm/Ohm)"])
def test_a_relative_uncertainty(heading):
    (row,) = parse_table(f"value (G\u2126),{heading},k\n2.04,10,2\n").rows
    assert row.standard_uncertainty("Ω", row.quantity("value", "Ω")) == pytest.approx(10200)


def test_units_are_split_from_names():
    table = parse_table("alpha_ppm_per_K,U_temperature_C,u_type_a,u_A,pressure_hPa\n1,2,3,4,5\n")
    assert {name: table.unit(name) for name in table.columns} == {
        "alpha": "ppm/K",
        "U_temperature": "°C",
        "u_type_a": "",
        "u_a": "",
        "pressure": "hPa",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("lab,value,u\nA,1,5,0,2\n", "line 2: 5 cells under 3 headings"),
        ("lab,value,u,note\nA,1,5,2,\nB,1,2,\n", "line 2: 5 cells under 4 headings"),
        ("NMI,participant,value\nA,B,1\n", "'lab' stands twice"),
        ('lab,value\n"A,1\nB,2\n', "line 2.*never closed"),
        ("lab  value  u\nA  1  2\nB     2\n", "line 3.*which is empty"),
    ],
)
def test_broken_tables(text, message):
    with pytest.raises(InputError, match=message):
        parse_table(text)


def test_limits(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n" + "1,2\n" * 300_000)
    with pytest.raises(InputError, match="limit of 100000 rows"):
        read_table(tmp_path / "t.csv")
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_table(tmp_path / "t.csv", limits=Limits(megabytes=1, rows=10**6))


@pytest.mark.parametrize("unit", ["pA", "Pa", "mV", "MV", "mΩ", "MΩ"])
def test_letter_case_tells_units_apart(unit):
    assert parse_table(f"lab,value ({unit})\nA,1\n").unit("value") == unit


def test_a_workbook_is_read_as_it_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([None, "lab", "value (V)", "u (%)"])
    for value in (10, "#DIV/0!", "=1+1"):
        book.active.append([None, "A", value, 0.01125])
    book.active["D2"].number_format = "0.00%"
    book.save(tmp_path / "t.xlsx")
    percent, *others = read_table(tmp_path / "t.xlsx").rows
    assert percent.standard_uncertainty("V", 10) == 0.1125
    for row in others:
        assert row.has("value")
        with pytest.raises(InputError, match="failed calculation"):
            row.number("value")


@pytest.mark.parametrize(("value", "u", "unit"), [(10.00005, "ppm", ""), (5, "%", "ppm")])
def test_relative_or_absolute_is_not_guessed_for_a_ratio(value, u, unit):
    (row,) = parse_table(f"value,u ({u})\n{value},2\n").rows
    with pytest.raises(InputError, match="may be a part of the value"):
        row.standard_uncertainty(unit, value)


def test_symbols_in_headings_are_no_units():
    header = "Expanded uncertainty (U);Coverage factor (k);Standard uncertainty u(xi) / nV;U/k"
    table = parse_table(f"{header};Uncertainty (K)\n1;2;3;4;5\n")
    found = [(name, table.unit(name)) for name in table.columns]
    assert found == [("U", ""), ("k", ""), ("u", "nV"), ("U_k", ""), ("uncertainty", "K")]


def test_a_workbook_whose_percentages_cannot_be_seen_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    with pytest.raises(InputError, match="Save it as xlsx"):
        read_table(tmp_path / "t.ods")
