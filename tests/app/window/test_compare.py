from dataclasses import replace

import docx
import openpyxl
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton
from support_comparison import compared
from support_window import (
    answer,
    choose_path,
    click,
    dialog,
    jargon_in,
    pick,
    plain,
    rows_of,
    type_in,
    until,
)

from metrobench.analysis.tables import TableOptions
from metrobench.app.comparisons.evaluate import Decision
from metrobench.app.window.backend.comparing import studies
from metrobench.app.window.backend.comparing.studies import Question
from metrobench.app.window.backend.tables import previews
from metrobench.app.window.backend.tables.previews import Reading
from support import edit, simulate

# By hand: weights 1, 1, 1/4, 1/4 give 27/2.5 = 10.8; without C they give 24/2.25 = 10.67.
TABLE = "lab,value,u,unit\nA,10,1,ppm\n<b>B,11,1,ppm\nC,12,2,ppm\nD,12,2,ppm\n"


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    nothing = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, *nothing))


def evaluated(page):
    return until(lambda: not page.busy and page.evaluated)


def test_excluding_a_laboratory_moves_the_plot_and_enters_the_report(window, examples):
    (table := examples / "results.csv").write_text(TABLE)
    drop(window, table)
    page = window.compare
    evaluated(page)
    assert page.plot.chart.curves[0].y == pytest.approx([-0.8, 0.2, 1.2, 1.2])
    assert [row[0] for row in rows_of(page.labs)] == ["A", "<b>B", "C", "D"]
    assert "-1.0" in plain(rows_of(page.tables.grid)[0][2])

    page.labs.cell(2, 0).setCheckState(Qt.CheckState.Unchecked)
    answer(window, "Exclude C", "Exclude", "its thermostat failed")
    evaluated(page)
    inside, outside = page.plot.chart.curves
    assert inside.y == pytest.approx([-2 / 3, 1 / 3, 4 / 3])
    assert (outside.x, outside.error) == (2, pytest.approx(2 * (4 + 1 / 2.25) ** 0.5))
    click(page.report)
    choose_path(window, examples / "report.html")
    answer(window, "Written", "Close")
    assert "its thermostat failed" in (examples / "report.html").read_text("utf-8")

    page.labs.cell(2, 0).setCheckState(Qt.CheckState.Checked)
    pick(page.method, "Mean")
    evaluated(page)
    assert page.plot.chart.curves[0].y == pytest.approx([-1.25, -0.25, 0.75, 0.75])


def test_a_study_with_several_points(window):
    window.open_example("comparisons/hvdc-200kv.toml")
    page = window.compare
    assert len(evaluated(page).points) > 10
    pick(page.point, "+1 kV")
    evaluated(page)
    assert "χ² = 7.27, 5 dof" in page.reference.text()  # as published
    pairs = rows_of(page.tables.grid)
    pick(page.point, "+200 kV")
    evaluated(page)
    assert rows_of(page.tables.grid) != pairs


def test_a_joint_fit_and_its_coded_draft_are_set_up_by_clicks(window, examples):
    # No noise: VSL reads 3 high, and R drifts by 1 a day and jumps by 10 on the fifth.
    visits = ("PTB", "VSL", "NPL", "PTB", "VSL", "NPL", "PTB")
    rows = (
        f"{lab},{artefact},2024-01-0{n},{3 * (lab == 'VSL') + change},1"
        for n, lab in enumerate(visits, start=1)
        for artefact, change in (("R", n + 10 * (n > 4)), ("S", 0))
    )
    (table := examples / "m.csv").write_text(
        "lab,artefact,date,value (ppm),u (ppm)\n" + "\n".join(rows)
    )
    (curves := examples / "curves.csv").write_text("time (s),PTB,VSL\n0,1,2\n9,2,4\n")
    drop(window, table)
    page = window.compare
    dialog(window, "m.csv").reject()  # as it stands, the table has duplicates
    click(page.study)
    sheet = until(lambda: page.sheet)
    pick(sheet.editor("design"), "Joint fit")
    until(lambda: sheet.forms.get("Design") and sheet.forms["Design"][0].has("step"))
    pick(sheet.editor("total_u"), "Independent")
    click(sheet.editor("step").add)
    type_in(sheet.editor("step", 0, "artefact"), "R")
    click(sheet.go)
    assert "Needed" in sheet.problem.text()
    type_in(sheet.editor("step", 0, "date"), "2024-01-05")
    sheet.tabs.setCurrentIndex(3)
    type_in(sheet.editor("title"), "Two resistors")
    type_in(sheet.editor("status"), "Draft A")
    sheet.editor("coded").setChecked(True)
    sheet.tabs.setCurrentIndex(4)
    click(sheet.editor("curves", 0).choose)
    choose_path(window, curves)
    assert jargon_in(sheet, own={str(curves)}) == []
    click(sheet.go)

    assert evaluated(page).title == "Two resistors"
    pick(page.tables.choice, "Key to the codes")
    codes = {name: code for code, name in rows_of(page.tables.grid)}
    chart = page.plot.chart
    d = {chart.ticks[int(x)]: y for c in chart.curves for x, y in zip(c.x, c.y, strict=True)}
    assert d[codes["VSL"]] - d[codes["PTB"]] == pytest.approx(3)
    pick(page.tables.choice, "Steps")
    assert rows_of(page.tables.grid)[0][3] == "10.0"
    for choice in (page.tables.choice, page.plots.choice):
        for name in choice.options:
            pick(choice, name)
    assert {curve.name for curve in page.plot.chart.curves} == {codes["PTB"], codes["VSL"]}

    click(page.report)
    choose_path(window, examples / "draft.docx")
    assert "draft-key.xlsx" in answer(window, "Written", "Close")
    assert docx.Document(examples / "draft.docx").paragraphs[0].text == "Two resistors"
    drop(window, table)
    answer(window, "Drop the study?", "Keep it")
    assert not window.close()
    answer(window, "Drop the study?", "Keep it")
    click(page.save_study)
    choose_path(window, examples / "comparisons" / "mine.toml")
    answer(window, "Written", "Close")
    saved = compared(examples / "comparisons" / "mine.toml")
    assert {lab["lab"]: lab["d"] for lab in saved["points"][0]["labs"]} == pytest.approx(d)


def test_a_saved_study_keeps_its_comments_and_gains_the_decisions(examples):
    path = examples / "comparisons" / "apmp-k11-5.toml"
    question = Question((path,), "median", (Decision("CMS", "late", point="10 V"),))
    data = studies.read_study(question) | {"design": "joint", "report": {"status": "Draft B"}}
    studies.save_study(replace(question, study=data), new := examples / "new.toml")
    assert "# KRISS's degrees of equivalence" in new.read_text("utf-8")
    found = compared(new)
    assert (found["design"], found["method"]) == ("joint", "median")
    assert [lab["reason"] for lab in found["points"][0]["labs"] if lab["reason"]] == ["late"]


def test_sessions(window, vi_sequence):
    for seed in (1, 2):
        edit(vi_sequence, "steps.0.settings", voltage=f"{4 * seed} V")
        simulate(vi_sequence, seed)
    drop(window, *sorted(vi_sequence.parent.glob("*.h5")))
    evaluated(window.compare)
    names = [row[0] for row in rows_of(window.compare.labs)]
    assert names == ["#1: 2.04 GΩ at 4 V", "#2: 2.04 GΩ at 8 V"]
    assert "SIMULATED" in window.compare.notes.text()


def previewed(window, title):
    shown = dialog(window, title)
    until(lambda: shown.preview.preview and not shown.preview.busy)
    return shown, shown.preview


def say_so(preview, choice, text):
    pick(choice, text)
    until(lambda: not preview.busy)
    assert "--" not in preview.problem.text() + preview.account.text()


def test_a_spreadsheet_with_foreign_headings_is_evaluated_by_clicks(first_window, examples):
    book = openpyxl.Workbook()
    for cells in (("Jahr", "Kosten"), (2024, 17), (2025, 19)):
        book.active.append(cells)
    sheet = book.create_sheet("Mittaukset")
    sheet.append(("Osallistuja", "Poikkeama", "Epävarmuus", "Huone"))
    for lab, value, expanded in (("A", 10, 2), ("B", 11, 2), ("C", 12, 4), ("D", 12, 4)):
        sheet.append((lab, value, expanded, 23))
    sheet.append(("Keskiarvo", 50, 9, 23))
    book.save(examples / "vertailu.xlsx")
    window = first_window
    window.show_page(page := window.compare)
    click(next(b for b in page.findChildren(QPushButton) if b.text() == "Open…" and b.isVisible()))
    choose_path(window, examples / "vertailu.xlsx")

    shown, preview = previewed(window, "vertailu.xlsx")
    assert preview.sheet.options == ["Sheet", "Mittaukset"]
    say_so(preview, preview.sheet, "Mittaukset")
    for place, role in enumerate(("Laboratory", "Value", "Expanded uncertainty")):
        assert not shown.go.isEnabled()
        say_so(preview, preview.roles[place], role)
    assert "Coverage factor" in preview.problem.text()
    say_so(preview, preview.editors["coverage_factor"], "2")
    say_so(preview, preview.units[1], "µV")
    last = preview.grid.visualItemRect(preview.grid.cell(preview.grid.rowCount() - 1, 0))
    QTest.mouseClick(preview.grid.viewport(), Qt.MouseButton.LeftButton, pos=last.center())
    click(preview.skip)
    click(shown.go)
    assert "µV" in evaluated(page).point.reference
    assert page.plot.chart.curves[0].y == pytest.approx([-0.8, 0.2, 1.2, 1.2])

    click(page.columns)
    _, preview = previewed(window, "vertailu.xlsx")
    assert [choice.currentText() for choice in preview.roles][1::2] == ["Value", "Not used"]
    assert preview.is_sound


def test_a_log_is_imported_from_its_preview(window, examples):
    log = examples / "log.csv"
    log.write_text("Bench 2\nTime (s),Value,Unit,Spare\n0,1.5,mV,7\n1,2.5,mV,8\n")
    window.open([log])
    shown, preview = previewed(window, "log.csv")
    roles = [choice.currentText() for choice in preview.roles]
    assert roles == ["Time", "Readings", "Unit of 'Value'", "Readings"]
    assert "line 1" in preview.account.text()
    say_so(preview, preview.roles[3], "Not used")
    click(shown.go)
    choose_path(window, examples / "old.h5")
    readings = until(lambda: window.replay.dashboard.frame).readings
    assert (len(readings.channels), readings.latest) == (1, pytest.approx(2.5e-3))


def test_a_budget_is_evaluated_from_its_preview(window, examples):
    (examples / "budget.csv").write_text("quantity,u,distribution\ngain,3,normal\nzero,4,normal\n")
    window.open([examples / "budget.csv"])
    click(previewed(window, "budget.csv")[0].go)
    assert answer(window, "Budget: budget.csv", "Close").startswith("u = 5.0,")
    window.open([examples / "budgets" / "gum-h1.toml"])
    assert "u = 32 nm" in answer(window, "Budget: gum-h1", "Close")  # as the GUM has it


def test_an_ambiguous_table_is_settled_in_the_window(window, examples):
    table = examples / "results.csv"
    table.write_text("lab\tvalue\tu\nA\t1,018\t2\nB\t1,020\t2\n")
    window.open([table])
    shown, preview = previewed(window, "results.csv")
    assert window.compare.evaluated is None
    assert "Set “Decimal: point” for the first" in preview.problem.text()
    say_so(preview, preview.editors["decimal"], "Comma")
    click(shown.go)
    assert evaluated(window.compare).point.chart.curves[0].y == pytest.approx([-0.001, 0.001])


def test_headings_that_clash_can_be_mended(tmp_path):
    (table := tmp_path / "twice.csv").write_text("lab,value,value,u\nA,1,5,1\nB,2,6,1\n")
    found = previews.preview(table, Reading())
    assert "Leave one of them out" in found.problem
    assert len(found.found.columns) == 4
    assert not previews.preview(table, Reading(options=TableOptions(columns=("value=3",)))).problem


def test_a_report_keeps_the_file_that_it_replaces(window, examples):
    (table := examples / "results.csv").write_text(TABLE + "KCRV,10.8,0.63,ppm\n")
    (examples / "report.html").write_text("mine")
    drop(window, table)
    assert "line 6" in " ".join(evaluated(window.compare).notes)
    click(window.compare.report)
    choose_path(window, examples / "report.html")
    answer(window, "Replace report.html?", "Replace")
    answer(window, "Written", "Close")
    assert (examples / "report.kept.html").read_text() == "mine"
