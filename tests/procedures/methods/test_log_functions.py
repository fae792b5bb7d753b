"""A log of current, AC and resistance, from a source and without one."""

import pytest

from support import cli, edit, simulate

SETTINGS = "steps.0.settings"


@pytest.fixture
def bench(examples):
    path = examples / "benches" / "log.toml"
    edit(path, "instruments.calibrator", limits={"voltage": "100 V", "current": "100 mA"})
    return path


@pytest.fixture
def sequence(examples, bench):
    path = examples / "sequences" / "log.toml"
    edit(path, SETTINGS, duration=None, count=4, voltage=None, channels=None)
    return path


def channel(quantity, **keys):
    return [{"instrument": "dmm_a", "quantity": quantity, **keys}]


@pytest.mark.parametrize(
    ("settings", "quantity", "value"),
    [
        ({"voltage": "3 V", "frequency": "1 kHz"}, "mean AC voltage", 3.0),
        ({"current": "-20 mA"}, "mean current", -0.02),
        ({"current": "20 mA", "frequency": "55 Hz"}, "mean AC current", 0.02),
        (
            {"resistance": "1 kΩ", "channels": channel("resistance", range="1 kΩ")},
            "mean resistance",
            1e3,
        ),
        (
            {"resistance": "1 MΩ", "channels": channel("resistance", range="1 MΩ", wires=2)},
            "mean resistance",
            1e6,
        ),
    ],
)
def test_each_function_of_the_source_is_read(sequence, settings, quantity, value):
    edit(sequence, SETTINGS, **settings)
    session, lab = simulate(sequence)
    run = session.runs[0]
    assert (run.status, run.flags, lab.abuses, lab.live_sources()) == ("finished", (), [], {})
    result = run.results[0]
    assert (result["quantity"], result["value"]) == (quantity, pytest.approx(value, rel=2e-3))


def test_true_ohms_of_a_fixed_resistor_name_its_calibrated_value(sequence, bench):
    edit(bench, "instruments.calibrator", model="Fluke 5720A")
    edit(bench, "instruments.dmm_a", model="Fluke 8508A")
    edit(sequence, SETTINGS, resistance="1.9 kΩ", channels=channel("true ohms", range="1.95 kΩ"))
    run = simulate(sequence)[0].runs[0]
    assert run.results[0]["value"] == pytest.approx(run.notes["resistance of the source"], rel=2e-5)
    assert "calibrator states its resistance as 1." in " ".join(run.remarks)


@pytest.mark.parametrize(("volts", "is_asked"), [("35 V", False), ("36 V", True)])
def test_high_voltage_is_confirmed_by_its_peak(sequence, volts, is_asked):
    edit(sequence, SETTINGS, voltage=volts, frequency="50 Hz")
    events = simulate(sequence)[0].runs[0].events
    asked = " ".join(e.message for e in events if e.details.get("prompt") == "high voltage")
    assert bool(asked) == is_asked
    assert ("up to 50.912 V" in asked and "36 V RMS at 50 Hz" in asked) == is_asked


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        ("Fluke 5520A", {"voltage": "71 V", "frequency": "1 kHz"}, "100.41 V peak is beyond"),
        ("Fluke 5520A", {"current": "80 mA", "frequency": "1 kHz"}, "113.14 mA peak is beyond"),
        ("Fluke 5520A", {"voltage": "40 V", "frequency": "20 Hz"}, "1 mV to 32.9999 V"),
        ("Fluke 5520A", {"voltage": "-1 V", "frequency": "1 kHz"}, "not -1 V"),
        ("Fluke 5520A", {"voltage": "1 V", "current": "1 mA"}, "Keep one"),
        ("Fluke 5520A", {"resistance": "1 Ω", "frequency": "1 kHz"}, "a frequency needs"),
        ("Fluke 5520A", {"resistance": "1 kΩ"}, "only one meter"),
        ("Fluke 5520A", {"current": "1 mA", "channels": channel("voltage")}, "none reads"),
        (
            "Fluke 5520A",
            {"current": "5 mA", "channels": channel("current", range="1 mA")},
            "overload",
        ),
        (
            "Fluke 5520A",
            {"voltage": "1 V", "channels": channel("true ohms", range="1 Ω")},
            "cannot read true ohms",
        ),
        (
            "Fluke 5720A",
            {"resistance": "5 Ω", "channels": channel("resistance", range="9 Ω")},
            "no resistor of 5 Ω",
        ),
        ("Datron 4708", {"voltage": "1 V", "frequency": "1 kHz"}, "an AC voltage from a Datron"),
        ("Datron 4708", {"current": "1 mA"}, "a current from a Datron"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_start(sequence, bench, model, settings, words):
    edit(bench, "instruments.calibrator", model=model)
    edit(sequence, SETTINGS, **settings)
    outcome = cli("check", sequence, "--sim")
    assert (outcome.status, words in " ".join((outcome.out + outcome.err).split())) == (2, True)


def test_a_title_does_not_pass_ac_for_dc(sequence):
    edit(sequence, "steps.0", name=None)
    edit(sequence, SETTINGS, voltage="3 V", frequency="1 kHz")
    assert "at 3 V and 1 kHz" in cli("check", sequence, "--sim").out
