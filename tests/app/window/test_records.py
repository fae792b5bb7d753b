import re
import sqlite3
import tomllib
from datetime import date

import pytest
from PySide6.QtGui import QDesktopServices
from support_dcc import conditions, dcc, quantity, real, result
from support_equipment import (
    add_standard,
    click_row,
    fill_laboratory,
    save_equipment,
    set_up_laboratory,
)
from support_keys import PASSWORD, party
from support_records import (
    adopt,
    certificate_dialog,
    certify,
    changes_dialog,
    final_table,
    find,
    issue,
    offer_dcc,
    previewed,
    settled,
    stored_fixture,  # noqa: F401
    take_changes,
    take_dcc,
    variant,
)
from support_register import measured, new_item, vi_draft
from support_window import (
    answer,
    click,
    ended,
    jargon_in,
    pick,
    rows_of,
    start,
    type_in,
    until,
)

from metrobench.app.register import customers
from metrobench.app.register.jobs import Point
from metrobench.app.window.backend.records import certifying
from metrobench.recording.files import open_session
from support import edit, simulate

ACME, BOLT = "Acme <b>& Söhne</b>", "Bolt'); DROP TABLE jobs; Ltd"


def test_from_an_empty_folder_to_a_simulated_certificate_and_its_adoption(
    first_window, examples, monkeypatch
):
    window, opened = first_window, []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    assert find(window) == [] and "Nothing has been" in window.records.lists["Sessions"].absent
    window.show_page(window.equipment)
    click(window.equipment.welcome.simulator)
    until(window.run.start.isEnabled)
    session = start(window)
    assert ended(window) == "finished"
    shown = certificate_dialog(window, window.watch.certificate)
    assert shown.pages and "SIMULATED-C-" in shown.number.text()
    assert jargon_in(shown) == []

    for part in ("Changes", "Certificates", "Standards", "Sessions"):
        assert len(find(window, "", part)) == (part in ("Standards", "Sessions"))
    assert not list(examples.rglob("register*"))

    click(shown.issue)
    answer(window, "is issued", "Open")
    (pdf,) = (examples / "certificates").glob("SIMULATED-C-*-0001.pdf")
    assert [url.toLocalFile() for url in opened] == [pdf.as_posix()]
    assert pdf.with_suffix(".xml").exists()
    for sought in (pdf.stem, "r2g 14.09.2026", "V/I reversal"):
        (row,) = find(window, sought)
        assert row[-2:] == ["SIMULATED", pdf.stem]
    assert find(window, "C-1999") == []

    changes = adopt(window, "R2G")
    (stated,) = open_session(session).runs[0].results
    table = tomllib.loads(window.workspace.bench.path.read_text("utf-8"))["standards"]["R2G"]
    assert float(table["value"]["value"].split()[0]) == pytest.approx(
        stated["value"] / 1e9, abs=stated["U"] / 1e10
    )
    assert table["calibrated"] == date(2026, 9, 14) and table["reference_voltage"] == "8 V"
    assert table["certificate"].startswith(pdf.stem) and table["certificate"].endswith(
        "(SIMULATED)"
    )
    assert changes["Value"][0] == "2.039950 GΩ, U = 10 ppm, k = 2"
    assert "# Value was 2.039950 GΩ" in window.workspace.bench.saved_text
    assert "2.039950 GΩ" in find(window, "adopted", "Changes")[0][3]
    window.workspace.bench.set(("standards", "R2G", "history"), "../sessions")
    find(window, "", "Standards")
    history = window.records.history
    assert "from its history" in history.findings.text() and not history.adopt.isVisible()
    assert jargon_in(window.records) == []


def test_two_customers_get_signed_certificates_of_their_own(window, examples, tmp_path):
    lab, key = examples / "laboratory.toml", party().p12(tmp_path / "key.p12")
    points = (Point("8 V", "3 %"), Point("4 V", "50 ppm"))
    first = measured(lab, vi_draft(lab, item := new_item(lab, ACME, serial="A-17"), *points))
    measured(lab, vi_draft(lab, new_item(lab, BOLT, serial="B-42")))

    window.show_page(window.watch)
    window.watch.attach(first.file)
    rows = final_table(window)
    assert (rows[0]["Tolerance"], rows[0]["Verdict"]) == ("±3 %", "pass")
    assert len(rows) == 2 and window.records.outcome.title.text().startswith(ACME)

    shown = certificate_dialog(window)
    type_in(shown.form.operator, "The operator")
    type_in(shown.form.uncertainty, "0.001 ppm")
    assert "Larger U" in previewed(shown).message.text() and not shown.issue.isEnabled()
    type_in(shown.form.uncertainty, "")
    pick(shown.form.signing.kind, "Signed with a key file")
    type_in(shown.form.signing.file, str(key))
    click(shown.issue)
    answer(window, "Password", "Sign and issue", "wrong")
    assert "password" in answer(window, "was not written", "Close")
    one, pdf = issue(window, shown, key, PASSWORD)
    other, other_pdf = certify(window, "bolt", key, PASSWORD)
    assert (one[-4:], other[-4:]) == ("0001", "0002")
    acme, bolt = (path.with_suffix(".xml").read_text("utf-8") for path in (pdf, other_pdf))
    assert "Acme &lt;b&gt;&amp; Söhne" in acme and "Bolt" not in acme and "B-42" not in acme
    assert BOLT in bolt and "Acme" not in bolt and "A-17" not in bolt
    assert "The operator" in bolt
    window.settings.sync()
    assert "tests" not in (examples / "window.ini").read_text("utf-8").replace(str(tmp_path), "")

    window.open([pdf])
    assert "Made-up Laboratory" in answer(window, "is unchanged", "Close")
    (changed := tmp_path / "changed.xml").write_text(acme.replace("A-17", "A-18"), "utf-8")
    window.open([changed])
    answer(window, "has been CHANGED", "Close")

    find(window, "a-17")
    shown = certificate_dialog(window)
    assert f"issued as {one}" in shown.number.text() and not shown.form.further.boxes
    type_in(shown.form.number, other)
    assert "used before" in previewed(shown).message.text() and not shown.issue.isEnabled()
    type_in(shown.form.number, "")
    shown.form.runs.boxes[1].click()
    assert "gets the number" in previewed(shown).number.text()
    shown.form.runs.boxes[1].click()
    type_in(shown.form.remarks, "Corrected.")
    assert f"replaces {one}" in previewed(shown).number.text()
    third, _ = issue(window, shown, key, PASSWORD)
    assert find(window, "acme", "Certificates")[1][-1] == f"Replaced by {third}; SIMULATED"

    assert adopt(window, "A-17")["Certificate"][1].startswith(third)
    assert customers.item(lab, item.id).keys["value"]["value"].endswith("GΩ")
    find(window, "", "Changes")
    find(window)
    assert jargon_in(window.records) == []
    window.records.upkeep.menu().actions()[0].trigger()
    answer(window, "backed up", "Close")
    copy = sqlite3.connect(next((examples / "backups").iterdir()))
    assert copy.execute("SELECT count(*) FROM certificates").fetchone() == (3,)
    copy.close()
    window.records.upkeep.menu().actions()[2].trigger()
    assert "indexed: 2" in answer(window, "rebuilt", "Close")


def later(source, name, days, ppm=0.0, simulated=False):
    """The same measurement on another day."""
    session, seconds = open_session(source), days * 86400.0
    (stated,) = session.runs[0].results
    moved = {key: stated[key] + seconds for key in ("started", "ended")}
    results = (stated | moved | {"value": stated["value"] * (1 + ppm / 1e6)},)
    header = {"simulated": simulated, "started": session.header.started + seconds}
    return variant(source, name, header, results=results)


def test_a_real_laboratory_keeps_simulated_work_apart(stored, new_window, vi_bench, vi_sequence):
    window = new_window()
    window.menus.actions["Set up my laboratory"].trigger()
    until(lambda: not window.workspace.is_example and window.equipment.section == "laboratory")
    add_standard(window, "Resistor", "R2G", {"nominal": "2.04 Gohm", "limits.voltage": "9 V"})
    save_equipment(window)
    (folder := window.workspace.laboratory_path.with_name("sessions")).mkdir(exist_ok=True)
    for number, ppm in enumerate((-41, -32, -26, -16, -8)):
        later(stored, folder / f"real-{number}.h5", 300 * number - 1500, ppm)
    edit(vi_bench, "ambient", temperature_window=["10 °C", "11 °C"])
    simulate(vi_sequence)
    variant(vi_sequence.with_name("0.h5"), folder / "flagged.h5", {"simulated": False})
    later(stored, folder / "simulated.h5", 0, simulated=True)

    assert [row[-2:] for row in find(window, "R2G", "Standards")] == [["", "6"], ["SIMULATED", "1"]]
    history = window.records.history
    drift = re.search(r"Drift per year: \((\S+)", history.findings.text())
    assert float(drift[1]) == pytest.approx(41 / 1500 * 365, abs=0.5)
    assert (
        history.control.isVisible()
        and sum(len(curve.x) for curve in history.drift.chart.curves[:3]) == 6
    )
    assert rows_of(history.table)[0][1].startswith("⚠")
    click(history.adopt)
    shown = changes_dialog(window)
    assert not shown.take.isEnabled() and jargon_in(shown) == []
    type_in(shown.reason, "It was out by 0.01 K.")
    take_changes(window, shown)
    assert "all the same: It was out by 0.01 K." in window.workspace.bench.saved_text

    click_row(window.records.lists["Standards"], 1)
    click(settled(window).history.adopt)
    assert "SIMULATED" in answer(window, "cannot be adopted", "Close")

    assert find(window, "flagged")[0][4].startswith("⚠")
    shown = certificate_dialog(window)
    assert "laboratory's name" in shown.message.text()
    click(shown.details)
    assert window.equipment.isVisible() and not shown.isVisible()
    fill_laboratory(window)
    save_equipment(window)
    until(shown.isVisible)
    assert "the customer" in previewed(shown).message.text()
    pick(shown.form.customer, "This laboratory")
    type_in(shown.form.details["serial"], "17")
    assert "flagged" in previewed(shown).message.text() and not shown.form.further.boxes
    type_in(shown.form.justification, "It was out by 0.01 K.")
    number, pdf = issue(window, shown)
    assert number.startswith("C-") and pdf.parent.parent == folder.parent
    assert "It was out by" in pdf.with_suffix(".xml").read_text("utf-8")


def test_a_standard_takes_its_data_from_a_dcc(first_window, tmp_path):
    window = first_window
    set_up_laboratory(window)
    values = {"nominal": "10 kohm", "serial": "4711", "limits.voltage": "9 V"}
    add_standard(window, "Resistor", "Std 10k", values)
    save_equipment(window)
    results = (
        result(
            quantity(real(ohms, r"\ohm", 0.002), conditions(temperature=real(kelvin, r"\kelvin")))
        )
        for ohms, kelvin in (("10000.0123", 296.15), ("10000.0456", 298.15))
    )
    (path := tmp_path / "in.xml").write_bytes(dcc(*results))
    offer_dcc(window, "Std 10k", path)
    shown = changes_dialog(window)
    assert shown.offers.count() == 2 and not shown.take.isEnabled() and jargon_in(shown) == []
    click(shown.cancel)
    take_dcc(window, "Std 10k", path, 1)
    table = tomllib.loads(window.workspace.bench.path.read_text("utf-8"))["standards"]["Std 10k"]
    assert table["value"] == {"value": "10.0000456 kΩ", "U": "2 mΩ", "k": 2}
    assert (table["reference_temperature"], table["due"]) == ("25 °C", date(2099, 3, 1))
    path.write_text("<html/>")
    offer_dcc(window, "Std 10k", path)
    assert "no Digital Calibration" in answer(window, "Nothing was taken", "Close")


def test_only_a_like_job_of_the_same_item_can_be_combined(examples):
    lab = examples / "laboratory.toml"
    own, others = new_item(lab, "Acme"), new_item(lab, "Bolt")
    drafts = [vi_draft(lab, one) for one in (own, own, others)] + [vi_draft(lab, own, Point("4 V"))]
    first, like, *_ = (measured(lab, draft).file for draft in drafts)
    basis = certifying.basis_of(lab, first)
    (item,) = basis.items
    assert [path for path, _ in item.further] == [like]
    wishes = certifying.Wishes(item.name, further=(like,), combine=True)
    assert "the mean of 2 runs" in certifying.preview(basis, wishes, 20).notes[0]
