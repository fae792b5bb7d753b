"""The Records page with a Zener standard's days, and with a voltmeter's ranges."""

import tomllib

from PySide6.QtWidgets import QLineEdit
from support_records import adopt, find
from support_window import answer, choose_path, click, dialog, jargon_in, type_in

from support import edit, simulate


def test_a_zeners_summary_is_written_and_a_meters_ranges_are_adopted(new_window, examples):
    zener, meter = (examples / "sequences" / f"{x}.toml" for x in ("pjvs", "voltmeter-linearity"))
    edit(zener, "", steps=[{"procedure": "pjvs"}])
    edit(zener, "steps.0.settings", cycles=2, readings=2, dither_readings=1)
    edit(meter, "steps.0.settings", ranges=["10 V"], points=5, sweeps=3, settling="0.3 s")
    simulate(zener), simulate(meter)
    window = new_window(meter)

    assert find(window, "Z1", "Standards")
    click(window.records.history.summary)
    shown = dialog(window, "Summary of Z1")
    assert jargon_in(shown) == []
    type_in(shown.findChild(QLineEdit), "14.09.2026")
    click(shown.buttons["Save…"])
    choose_path(window, examples / "visit.html")
    answer(window, "Written", "Close")
    assert "The mean at 10 V" in (examples / "visit.html").read_text("utf-8")

    assert find(window, "dmm", "Standards") and not window.records.history.summary.isVisible()
    assert "Gain on the 10 V range, negative" in adopt(window, "dmm")
    table = tomllib.loads(window.workspace.bench.path.read_text("utf-8"))["instruments"]["dmm"]
    # Five voltages are too few for a limit of linearity.
    assert [set(one) for one in table["ranges"]] == [{"range", "polarity", "gain"}] * 2
