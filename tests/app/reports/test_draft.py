"""A report's heading, its Word form, and laboratories by code."""

import base64
import json
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import docx
import openpyxl
import pytest
from support_comparison import compared, labs_of, refusal, write

from metrobench.app.documents.parts import Grid, in_strips

pytestmark = pytest.mark.usefixtures("examples")
NAMES = ("=1+1", "<b>A & B</b>", "{ PAGE }", "TÜBİTAK")


def all_text(path):
    """Whatever can be read from the file, metadata and drawings included."""
    if path.endswith(".pdf"):
        commands = (["pdftotext", path, "-"], ["pdfinfo", "-meta", path])
        return "".join(subprocess.check_output(c, encoding="utf-8") for c in commands)
    if path.endswith(".html"):
        page = Path(path).read_text("utf-8")
        return re.sub('base64,([^"]+)', lambda match: base64.b64decode(match[1]).decode(), page)
    with zipfile.ZipFile(path) as archive:
        names = (name for name in archive.namelist() if name.endswith((".xml", ".rels")))
        return "".join(archive.read(name).decode() for name in names)


def test_a_word_report_has_headings_tables_and_its_status_and_is_kept_once_edited():
    write("t.csv", "lab,value,u", *(f"{name},{n},1" for n, name in enumerate(NAMES)))
    heading = ("--title", "T\x07" + "x" * 300, "--status", "Draft <A>", "--date", "2025-03-31")
    arguments = ("t.csv", *heading, "--pilot", "P & Q", "--report", "r.docx")
    compared(*arguments)
    document = docx.Document("r.docx")
    styles = {paragraph.text: paragraph.style.name for paragraph in document.paragraphs}
    assert (styles["Summary"], styles["Pairs"]) == ("Heading 1", "Heading 2")
    assert {"Date: 2025-03-31", "Pilot: P & Q"} <= styles.keys()
    assert document.sections[0].header.paragraphs[0].text == "Draft <A>"
    assert [cell.text for cell in document.tables[1].columns[0].cells] == ["Laboratory", *NAMES]
    assert len(document.inline_shapes) == 1
    compared(*arguments)
    assert not Path("r.kept.docx").exists()
    document.add_paragraph("The pilot's own words.")
    document.save("r.docx")
    compared(*arguments)
    assert docx.Document("r.kept.docx").paragraphs[-1].text == "The pilot's own words."
    assert "is not a date" in refusal("t.csv", "--date", "3/4/25")


def test_a_wide_table_is_cut_and_keeps_its_names_and_marks():
    row = ["name", *(f"{n}.00000000" for n in range(20))]
    strips = list(in_strips([Grid(["", *"abcdefghijklmnopqrst"], [row], "C", 1, {(0, 20)})]))
    assert [cell for strip in strips for cell in strip.rows[0][1:]] == row[1:]
    assert [strip.rows[0][0] for strip in strips] == ["name"] * 3
    assert [strip.rows[0][place] for strip in strips for _, place in strip.marked] == row[-1:]


@pytest.fixture
def study():
    rows = ("PTB/CCC,0,1", "TÜBİTAK,9,1", "VSL,1,2", "Justervesenet,0.5,1", "KCRV,1,1")
    rows = [f"PTB-7 at 1 V,{row},µV,x" for row in rows]
    header = "point,lab,value,u,unit,checked by VSL"
    write("oslo.csv", "# From Kjeller", header, *rows)
    write("old.csv", header, *rows[:3], "PTB-7 at 1 V,METAS,1,1,µV,x")
    write("link.csv", "lab,d,u,unit", "vsl,0.1,1,µV")
    write("r.csv", "lab,VSL,PTB/CCC", "VSL,1,", "PTB/CCC,0.2,1")
    write("curves.csv", "time (s),VSL (µV),INRIM (µV)", "0,1,2", "1,2,2")
    write("series.csv", "lab,artefact,series,value", "VSL,VSL_1,at VSL,1", "VSL,VSL_1,at VSL,2")
    return write(
        "ptb.toml",
        'title = "Piloted by the PTB in Braunschweig"',
        'results = "oslo.csv"\nlink = "link.csv"\ncorrelation = "r.csv"',
        '[[include]]\nlab = "VSL"\nreason = "Unlike Tubitak, vsl is sure."',
        '[report]\npilot = "PTB"\nwithhold = ["Braunschweig"]\nbefore = "old.csv"',
        'curves = "curves.csv"\nseries = "series.csv"\naction = "METAS withdrew."',
    )


def test_a_coded_report_names_no_laboratory_and_no_file(study):
    reports = ["r.html", "r.docx", "r.xlsx", *["r.pdf"] * bool(shutil.which("pdftotext"))]
    found = compared(study, "--coded", *(f"--report={name}" for name in reports))
    secret = r"ptb|t.b.tak|vsl|justerv|metas|inrim|oslo|kjeller|braunschweig|\.csv|\.toml"
    for text in (json.dumps(found, ensure_ascii=False), *map(all_text, reports)):
        assert re.findall(secret, text, re.IGNORECASE) == []
        assert "Lab A" in text
    assert re.fullmatch(r"\[withheld \d]-7 at 1 V", found["points"][0]["point"])
    _, *key = openpyxl.load_workbook("r-key.xlsx").active.values
    assert len(dict(key)) == 6
    assert dict(key)["TÜBİTAK"] + " is dropped" in all_text("r.html")


@pytest.mark.parametrize("method", ["weighted-mean", "median"])
def test_codes_change_no_figure(study, method):
    names = ("PTB/CCC", "TÜBİTAK", "VSL", "Justervesenet", "METAS", "INRIM")
    codes = dict(zip(names, ("N6", "N5", "N4", "N3", "N2", "N1"), strict=True))
    write("codes.csv", "lab,code", *map(",".join, codes.items()))
    named, coded = (
        labs_of(compared(study, "--method", method, *more)["points"][0])
        for more in ((), ("--codes", "codes.csv"))
    )
    assert list(coded) == ["N3", "N4", "N5", "N6"]
    for name, lab in named.items():
        for figure in ("d", "u_d", "in_reference", "d_linked", "u_d_linked_full"):
            assert coded[codes[name]][figure] == pytest.approx(lab[figure], rel=1e-9)


@pytest.mark.parametrize("name", ["apmp-k11-5", "bipm-em-k13", "euramet-em-s47-corrected"])
def test_every_design_can_be_coded(name):
    named, coded = (compared(f"comparisons/{name}.toml", *more) for more in ((), ("--coded",)))
    names = {re.split("[/ ]", lab)[0] for lab in labs_of(named["points"][0])}
    assert not re.search("|".join(names), json.dumps(coded))
    for one, other in zip(named["points"], coded["points"], strict=True):
        for figure in ("d", "u_d"):
            own, theirs = (sorted(lab[figure] for lab in p["labs"]) for p in (one, other))
            assert theirs == pytest.approx(own, rel=1e-9, abs=1e-12)


def test_a_joint_fit_can_be_coded():
    study = Path("comparisons/apmp-k11-5.toml")
    text = study.read_text("utf-8").replace('"circulation"', '"joint"').replace("drift =", "#")
    traced = '[[traceability]]\nlabs = ["NMIJ", "CMS"]\nu = "1 nV"\n'
    study.write_text(f'total_u = "correlated"\n{text}{traced}', "utf-8")
    named, coded = compared(study), compared(study, "--coded", "--report", "r.html")
    assert not re.search("KRISS|NMIJ|CMS", json.dumps(coded) + all_text("r.html"))
    assert coded["points"][0]["link"] == pytest.approx(named["points"][0]["link"])


def test_a_key_keeps_its_codes_when_the_results_change():
    write("t.csv", "lab,value,u", "A,1,1", "Lab B,2,1", "3,3,1")
    first = labs_of(compared("t.csv", "--coded", "--report", "a.html")["points"][0])
    assert list(first) == ["Participant A", "Participant B", "Participant C"]
    write("t.csv", "lab,value,u", "3,3,2", "A,1,2", "Lab B,2,2")
    later = labs_of(compared("t.csv", "--codes", "a-key.xlsx")["points"][0])
    assert [lab["value"] for lab in later.values()] == [lab["value"] for lab in first.values()]
    write("t.csv", "lab,value,u", "A,1,2", "New,2,2")
    assert "no code for New" in refusal("t.csv", "--codes", "a-key.xlsx")
    write("codes.csv", "lab,code", "A,New", "New,X")
    assert "differ from all names" in refusal("t.csv", "--codes", "codes.csv")
