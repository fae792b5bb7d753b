import pytest

from metrobench.analysis.errors import InputError
from metrobench.analysis.quantities import parse_quantity
from metrobench.procedures.bench import Bench
from support import edit, simulate

COEFFICIENT = {"value": "100 nV/%RH", "u": "2 nV/%"}


@pytest.fixture
def bench(examples):
    path = examples / "benches" / "pjvs.toml"
    edit(path, "standards.Z1", reference_humidity="30 %", humidity_swing="1.5 %")
    edit(path, "simulation", calibration_errors=False)
    return path


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "short.toml"
    path.write_text('bench = "../benches/pjvs.toml"\n[[steps]]\nprocedure = "pjvs"\n', "utf-8")
    edit(path, "steps.0.settings", cycles=3, readings=2, dither_readings=1, settling="4 s")
    return path


def test_a_result_is_brought_to_the_reference_humidity(bench, sequence):
    edit(bench, "simulation.unstated.Z1", outputs=[{"humidity_coefficient": COEFFICIENT}])
    (plain,) = simulate(sequence)[0].runs
    edit(bench, "simulation", unstated=None)
    edit(bench, "standards.Z1.outputs.0", humidity_coefficient=COEFFICIENT)
    (run,) = simulate(sequence)[0].runs
    before, after = plain.results[0], run.results[0]
    humidity = before["conditions"]["humidity_percent"]
    assert humidity == pytest.approx(45, abs=2)
    assert before["value"] - after["value"] == pytest.approx(100e-9 * (humidity - 30), abs=1e-12)
    assert (after["conditions"]["humidity_percent"], run.flags) == (30, ())
    assert abs(after["value"] - run.truths[after["name"]]) < 2 * after["U"] < 1e-6
    lines = {line["quantity"]: line["contribution"] for line in after["budget"]}
    assert lines["humidity of the weeks before"] == pytest.approx(150e-9 / 3**0.5)
    assert lines["humidity reading"] == pytest.approx(100e-9 / 3**0.5)
    assert lines["humidity coefficient"] == pytest.approx(2e-9 * (humidity - 30))


def test_the_weeks_before_do_not_count_as_zero(bench, sequence):
    edit(bench, "standards.Z1", humidity_swing=None)
    edit(bench, "standards.Z1.outputs.0", humidity_coefficient=COEFFICIENT)
    (flag,) = simulate(sequence)[0].runs[0].flags
    assert flag.startswith("Z1 states no humidity_swing")


def test_a_humidity_that_nothing_gives_is_flagged(bench, sequence):
    edit(bench, "standards.Z1.outputs.0", humidity_coefficient=COEFFICIENT)
    edit(bench, "simulation.hidden.weather", humidity_failed=True)
    flag = "The humidity is not known, so the result is not corrected for it."
    assert flag in simulate(sequence)[0].runs[0].flags


def test_a_coefficient_needs_its_reference_and_its_unit(bench):
    with pytest.raises(InputError, match="wrong unit"):
        parse_quantity("10 nV", "V/%")
    edit(bench, "standards.Z1", reference_humidity=None)
    edit(bench, "standards.Z1.outputs.0", humidity_coefficient=COEFFICIENT)
    with pytest.raises(InputError, match="needs reference_humidity"):
        Bench.read(bench)
