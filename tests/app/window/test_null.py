from PySide6.QtWidgets import QLineEdit
from support_window import answer, click, dialog, dialogs_of, ended, open_sequence, start, until

from metrobench.app.window.widgets.null_meter import NullMeter
from metrobench.recording.files import open_session


def test_the_prompt_follows_the_null_while_the_array_is_steered(window, examples):
    open_sequence(window, examples / "sequences" / "cjvs.toml")
    window.run.ask.setChecked(True)
    path = start(window)
    answer(window, "Wire the circuit", "It is wired so")
    while not until(lambda: dialogs_of(window))[0].findChild(QLineEdit):
        answer(window, "Please confirm", "Confirm")
    answer(window, "Type in a value", "Enter", "76.000 000 000")
    assert "zero volts" in answer(window, "Do this by hand", "Done")
    steering = dialog(window, "Do this by hand")
    meter, shown = steering.findChild(NullMeter), set()
    until(lambda: shown.add(meter.figure.text()) or len(shown) > 1)
    until(lambda: meter.verdict.text() == "The null is within ±500 µV.")
    click(steering.buttons["Done"])
    assert "zero volts" in answer(window, "Do this by hand", "No, stop the run")
    assert ended(window) == "stopped"
    assert len(open_session(path).runs[0].tables["proof"]) >= 10
