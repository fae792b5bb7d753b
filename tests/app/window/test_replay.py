import hashlib
import shutil

import h5py
import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support_records import certificate_dialog, issue
from support_window import (
    answer,
    choose_path,
    click,
    dialogs_of,
    ended,
    pick,
    plain,
    replayed,
    start,
    type_in,
    until,
)

from metrobench.app.window.backend.decimation import DISCARDED, NEGATIVE, POSITIVE
from metrobench.recording.files import open_session
from support import cli, edit, simulate


@pytest.fixture
def stored(vi_sequence, examples):
    edit(vi_sequence, "steps.0.settings", cycles=6)
    simulate(vi_sequence)
    (examples / "sessions").mkdir()
    return vi_sequence.with_name("0.h5").rename(examples / "sessions" / "first.h5")


def test_browsing_by_standard_procedure_and_date(window, stored, examples):
    edit(log := examples / "sequences" / "log.toml", "steps.0.settings", duration="1 min")
    cli("run", log, "--sim", "--out", stored.with_name("log.h5"))
    stored.with_name("torn.h5").write_bytes(stored.read_bytes()[:3000])
    window.show_page(window.replay)
    browser = window.replay.browser

    def names():
        return sorted(one.path.name for one in browser.shown)

    until(lambda: names() == ["first.h5", "log.h5", "torn.h5"])
    assert browser.shown[-1].status == "damaged"
    for words, found in (("2.0399 gohm", "first"), ("at 8 v r2g", "first"), ("DAMAGED", "torn")):
        type_in(browser.search, words)
        assert names() == [f"{found}.h5"]
    type_in(browser.search, "")
    header = browser.table.horizontalHeader()
    for order in (["first", "log", "torn"], ["torn", "log", "first"]):
        spot = QPoint(header.sectionViewportPosition(6) + 20, 8)
        QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=spot)
        assert [one.path.stem for one in browser.shown] == order
    pick(browser.procedure, "Log")
    assert names() == ["log.h5"]
    pick(browser.procedure, "Every procedure")
    pick(browser.standard, "R2G")
    type_in(browser.since, "2026-10")
    assert names() == []
    type_in(browser.since, "2026")
    type_in(browser.until, "9.2026")
    assert names() == ["first.h5"]
    browser.table.selectRow(0)
    click(browser.open)
    until(lambda: window.replay.dashboard.settled)
    assert "GΩ" in window.replay.dashboard.headline.value.text()


def test_the_slider_shows_what_was_known_then(window, stored):
    board, replay = replayed(window, stored), window.replay
    final, run = board.headline.value.text(), open_session(stored).runs[0]
    drawn = np.isfinite(board.readings.readings.outline.low).sum(axis=0)
    table = run.tables["reversal"]
    settled = table["since_change"] >= 25
    assert drawn[DISCARDED] == np.count_nonzero(~settled)
    assert drawn[POSITIVE] == np.count_nonzero(settled & (table["polarity"] > 0))
    assert drawn[NEGATIVE] == np.count_nonzero(settled & (table["polarity"] < 0))

    replay.slider.setValue(replay.slider.maximum() // 20)
    until(lambda: board.settled)
    assert board.headline.value.text() == "No result yet"
    assert board.phase.text().startswith("Cycle 1 of 6, +8 V, settling. The run ends in 7 min")
    assert not board.cycles.isVisible()
    replay.slider.setValue(replay.slider.maximum() * 6 // 10)
    until(lambda: board.settled)
    moment = board.frame.started + 0.6 * (board.frame.latest - board.frame.started)
    assert board.frame.count == sum(
        t.select(t["time"] <= moment).readings for t in run.tables.values()
    )
    assert len(board.cycles.chart.curves[0].x) == 3
    assert "provisional" in board.headline.standing.text()
    assert window.header.banner.property("role") == "idle"  # nothing is live now

    pick(replay.speed, "600 ×")
    click(replay.play)
    until(lambda: replay.play.text() == "Play" and board.settled)
    assert (board.headline.value.text(), board.headline.standing.text()) == (final, "")


def test_the_wheel_zooms_and_a_double_click_shows_all(window, stored):
    board = replayed(window, stored)
    canvas, count = board.readings.canvas, len(board.readings.readings.outline.x)
    middle = QPointF(canvas.rect().center())
    nothing = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    turn = QWheelEvent(
        middle, canvas.mapToGlobal(middle), QPoint(), QPoint(0, 720), *nothing, False
    )
    QApplication.sendEvent(canvas.viewport(), turn)
    until(lambda: board.settled)
    (start, end), drawn = board.readings.span, board.readings.readings.outline.x
    assert 0 < len(drawn) < count / 2
    assert start <= drawn[0] < drawn[-1] <= end
    QTest.mouseDClick(canvas.viewport(), Qt.MouseButton.LeftButton)
    until(lambda: board.settled)
    assert len(board.readings.readings.outline.x) == count


def test_leaving_out_a_cycle_and_saving_a_new_analysis(window, stored):
    digest = hashlib.sha256(stored.read_bytes()).digest()
    board, panel = replayed(window, stored), window.replay.revision
    original, cycles = board.headline.shown.result, board.cycles.chart.curves[0]
    board.cycles.picked.emit(cycles.x[2])
    click(panel.leave_out)
    answer(window, "Leave out cycle 3", "Leave out", "door opened")
    until(lambda: board.settled)
    # The result is the mean of its cycles; other corrections move by far less than this.
    shift = (np.delete(cycles.y, 2).mean() - cycles.y.mean()) * 2040
    assert board.headline.shown.result.value - original.value == pytest.approx(shift, abs=3)
    assert board.cycles.chart.curves[1].x == cycles.x[2]
    assert "moved by" in board.headline.details.text()
    assert not window.replay.certificate.isEnabled()

    type_in(panel.entries["settling"], "soon")
    until(lambda: "not a number" in board.headline.details.text())
    panel.switches["to_reference_conditions"].click()
    type_in(panel.entries["settling"], "20 s")
    preview = until(lambda: board.settled and board.headline.shown).result
    click(panel.save)
    answer(window, "Save as a new analysis", "Save", "it settles sooner")
    assert "door opened" in answer(window, "Saved as first-analysis-2.h5", "Close")
    saved = open_session(stored.with_name("first-analysis-2.h5")).runs[0]
    assert (saved.results[0]["value"], saved.settings["settling"]) == (preview.value, 20)
    assert saved.results[0]["conditions"]["corrected"] == "for temperature"
    assert preview.value != original.value
    assert hashlib.sha256(stored.read_bytes()).digest() == digest


def spot_in(canvas, x):
    middle = sum(canvas.box.viewRange()[1]) / 2
    return canvas.mapFromScene(canvas.box.mapViewToScene(QPointF(x, middle)))


def drag(canvas, start, end, keys=Qt.KeyboardModifier.NoModifier):
    left, spots = (
        Qt.MouseButton.LeftButton,
        [spot_in(canvas, x) for x in np.linspace(start, end, 4)],
    )
    QTest.mousePress(canvas.viewport(), left, keys, spots[0])
    for spot in spots[1:]:
        QTest.qWait(25)  # a plot heeds a hundred moves a second at most
        move = QMouseEvent(
            QEvent.Type.MouseMove,
            spot,
            canvas.mapToGlobal(spot),
            Qt.MouseButton.NoButton,
            left,
            keys,
        )
        QApplication.sendEvent(canvas.viewport(), move)
    QTest.mouseRelease(canvas.viewport(), left, keys, spots[-1])


def from_menu(canvas, text):
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.RightButton, pos=canvas.rect().center())
    menu = until(QApplication.activePopupWidget)
    action = next(action for action in menu.actions() if action.text() == text)
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())


def test_a_cycle_is_dragged_out_after_a_run_and_the_rest_exported(first_window, examples):
    window = first_window
    click(window.equipment.welcome.simulator)
    until(window.run.start.isEnabled)
    start(window)
    assert ended(window) == "finished"
    watched = window.watch.dashboard
    times = watched.cycles.chart.curves[0].x
    drag(watched.cycles.canvas, times[1] - 30, times[1] + 30)
    answer(window, "Leave out cycle 2", "Leave out", "door opened")
    board = window.replay.dashboard
    until(lambda: board.settled and len(board.cycles.chart.curves) == 2)
    assert board.cycles.chart.curves[1].x == pytest.approx([times[1]])
    value = board.headline.shown.result.value
    click(window.replay.export)
    answer(window, "Save the new analysis first?", "Save and export…")
    choose_path(window, examples / "out.xlsx")
    answer(window, "Written", "Close")
    book = openpyxl.load_workbook(examples / "out.xlsx")
    exported = dict(zip(*book["Results"].values, strict=True))["value"]
    assert exported == pytest.approx(value, rel=1e-14)
    assert value != watched.headline.shown.result.value
    assert "door opened" in str(list(book["Session"].values))


def test_a_plot_is_a_close_up_that_pans_marks_and_gives_its_data(window, stored, examples):
    board = replayed(window, stored)
    canvas, table = board.readings.canvas, open_session(stored).runs[0].tables["reversal"]
    low, high = canvas.box.viewRange()[1]
    assert high - low < 1e-3 < np.ptp(table["output"])
    QApplication.clipboard().clear()
    from_menu(canvas, "Copy data")
    head, *lines = until(QApplication.clipboard().text).splitlines()
    assert head == "Time (s)\tULCA output (V)\tPolarity\tUsed"
    assert [float(line.split("\t")[1]) for line in lines] == table["output"].tolist()
    for text, name in (("Save picture…", "cycles.png"), ("Save data…", "cycles.csv")):
        from_menu(board.cycles.canvas, text)
        choose_path(window, examples / name)
        answer(window, "Written", "Close")
    assert QImage(str(examples / "cycles.png")).width() == 2 * board.cycles.width()
    assert len((examples / "cycles.csv").read_text("utf-8").splitlines()) == 1 + 6

    spans = [block.span for block in board.analysis.blocks]
    drag(canvas, spans[2][0] - 10, spans[3][1] + 10)
    answer(window, "Leave out cycle 2 and cycle 3", "Cancel")
    before = canvas.box.viewRange()[0][0]
    drag(canvas, 300, 200, Qt.KeyboardModifier.ShiftModifier)
    assert canvas.box.viewRange()[0][0] == pytest.approx(before + 100, abs=5)
    assert not dialogs_of(window)


def test_export_and_certificate(window, stored, examples):
    replayed(window, stored)
    click(window.replay.export)
    choose_path(window, examples / "out.xlsx")
    answer(window, "Written", "Close")
    assert openpyxl.load_workbook(examples / "out.xlsx").sheetnames
    shown = certificate_dialog(window, window.replay.certificate)
    type_in(shown.form.number, "C-2026-17")
    number, pdf = issue(window, shown)
    assert number == "C-2026-17" and number in pdf.with_suffix(".xml").read_text("utf-8")


def test_an_imported_log_has_readings_and_no_result(window, examples):
    rows = (f"2026-03-01 10:00:{second:02},9.9999307{second % 7}" for second in range(40))
    (examples / "old.csv").write_text("\n".join(("time,volts (V)", *rows)))
    assert cli("import", "old.csv", "--out", "old.h5").status == 0
    board = replayed(window, examples / "old.h5")
    assert board.headline.value.text() == "No result"
    assert len(board.readings.readings.outline.x) == 40
    assert plain(board.readings.canvas.y_axis.caption) == "nV from 9.9999307 V"
    assert not board.cycles.isVisible()
    assert not board.tables.isTabVisible(board.tables.indexOf(board.budget))
    assert len(board.charts.allan.chart.curves[0].x) > 3


def test_a_corrupt_file_is_a_dialog_that_says_what_to_do(window, stored):
    whole = stored.read_bytes()
    for name, content, remedy in (
        ("cut.h5", whole[: len(whole) // 2], "copy it again"),
        ("text.h5", b"no session", "not a session file. Name one"),
        ("other.h5.journal", whole, "not a journal"),
        ("broken.toml", b"steps = [[", "the file is damaged"),
        ("absent.h5", None, "no such file"),
    ):
        if content:
            stored.with_name(name).write_bytes(content)
        window.open([stored.with_name(name)])
        assert remedy in answer(window, f"{name} cannot be opened", "Close")

    reading = open_session(stored).runs[0].tables["reversal"]["output"][7]
    with h5py.File(altered := shutil.copy(stored, stored.with_name("altered.h5")), "r+") as file:
        file["runs/001/readings/reversal/output"][7] = reading + 1e-6
    window.open([altered])
    assert "changed" in answer(window, "altered.h5 failed verification", "Close").lower()
    assert replayed(window, stored).headline.shown
