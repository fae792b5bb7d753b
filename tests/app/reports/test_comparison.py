import base64
import hashlib
import pickle
import shutil
import subprocess
from pathlib import Path

import lxml.etree
import lxml.html
import openpyxl
import pytest
from support_comparison import compared, refusal, write

from metrobench.app.comparisons.evaluate import compare_files, equivalence_table

pytestmark = pytest.mark.usefixtures("examples")
NAMES = ("=1+1", "<b>A & B</b>", "#read(x) $a$", "_TÜBİTAK")


@pytest.fixture
def table(examples):
    rows = (f"+1 kV,{name},{value},1" for name, value in zip(NAMES, (0, 1, 0.25, 90), strict=True))
    return write("t.csv", "point,lab,value,u", *rows)


def test_names_stay_text_in_a_page_and_its_plot(table):
    compared(table, "--report", "r.html")
    page = lxml.html.parse("r.html").getroot()
    assert set(NAMES) <= {cell.text for cell in page.iter("td")}
    (image,) = page.iter("img")
    plot = lxml.etree.fromstring(base64.b64decode(image.get("src").partition(",")[2]))
    assert set(NAMES) <= set(plot.itertext())
    assert "close-up" in image.get("alt")
    assert hashlib.sha256(Path(table).read_bytes()).hexdigest() in page.text_content()


def test_names_stay_text_in_a_workbook_and_numbers_keep_their_digits(table):
    compared(table, "--report", "r.xlsx")
    cells = [cell for row in openpyxl.load_workbook("r.xlsx")["+1 kV"] for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*NAMES, "+1 kV"} <= {cell.value for cell in cells}
    assert pytest.approx(1.25 / 3, rel=1e-14) in [cell.value for cell in cells]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler's pdftotext")
def test_names_stay_text_in_a_pdf(table):
    compared(table, "--report", "r.pdf")
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", "r.pdf", "-"], encoding="utf-8")
    assert [name for name in NAMES if name not in text] == []


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("euramet-em-s47", ("Corrections to", "TUBITAK is dropped", "over time", "2.039502")),
        (
            "apmp-k11-5",
            ("Link through KRISS/CJVS", "too coarse to tell", "-69.594", "mandel-paule"),
        ),
        ("bipm-em-k13", ("Agrees with the pilot", "(-0.07 ± 0.13) µΩ/Ω")),
    ],
)
def test_a_study_is_reported_whole(name, phrases):
    compared(f"comparisons/{name}.toml", "--report", "r.html")
    text = lxml.html.parse("r.html").getroot().text_content()
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_a_report_replaces_no_input(table):
    assert ".docx, .html, .pdf or .xlsx" in refusal(table, "--report", "r.doc")
    book = openpyxl.Workbook()
    for row in (("lab", "value", "u"), ("A", 1, 1), ("B", 2, 1)):
        book.active.append(row)
    book.save("t.xlsx")
    assert "never overwritten" in refusal("t.xlsx", "--report", "t.xlsx")


def test_a_comparison_can_go_to_another_process():
    comparison = compare_files([Path("comparisons/apmp-k11-5.toml")])
    both = (comparison, equivalence_table(comparison.points[0]))
    assert pickle.loads(pickle.dumps(both)) == both
