"""A standard takes a result of the laboratory's own."""

from datetime import date
from pathlib import Path

import pytest
from support_dcc import dcc, quantity, real, result

from metrobench.analysis.dcc.reader import read_dcc
from metrobench.analysis.errors import InputError
from metrobench.analysis.fields import TYPED
from metrobench.analysis.result import Measurand, Result
from metrobench.app.certificates.intake.measured import Measured, adoption_of
from metrobench.procedures.equipment.resistor import ResistorSpec

NOON = 1_789_387_200.0  # 2026-09-14
RESISTOR = {"kind": "resistor", "nominal": "10 kΩ", "certificate": "Old 1"}
OUTPUTS = [{"nominal": "10 V"}, {"nominal": "1.018 V", "pressure_coefficient": {}, "value": {}}]
DIVIDER = {"kind": "divider", "nominal": 10000}


def measured(name, value, u, unit, certificates=(), simulated=False, **conditions):
    what = Measurand(name, unit, "S", NOON, NOON + 60, "", conditions)
    stated = Result(what, value, u, 50.0, 2.01, ())
    return Measured(stated, Path("s.h5"), "00", simulated, (), certificates)


def test_a_resistor_takes_the_value_with_the_conditions_that_it_holds_for():
    conditions = {"temperature_C": 24.51234, "pressure_Pa": 99_812.3, "voltage_V": -3.0}
    change = adoption_of(measured("resistance", 10000.01234, 0.001, "Ω", **conditions), RESISTOR)
    assert change.table == RESISTOR | {
        "value": {"value": "10.0000123 kΩ", "U": "2 mΩ", "k": 2.01, "dof": 50},
        "reference_temperature": "24.512 °C",
        "reference_pressure": "998.12 hPa",
        "reference_voltage": "3 V",
        "calibrated": date(2026, 9, 14),
        "certificate": "",
    }
    assert "Certificate was Old 1" in change.record and "no traceability" in change.warnings[0]
    keys = {key: value for key, value in change.table.items() if key != "kind"}
    spec = ResistorSpec.model_validate(keys, context=TYPED)
    assert spec.value.u == pytest.approx(0.002 / 2.01)


@pytest.mark.parametrize(
    ("stated", "number", "expanded"),
    [("10000.012", "X-1, Made-up Institute", "30 mΩ"), ("10000.015", "", "2 mΩ")],
)
def test_a_certificates_number_comes_with_its_u_and_only_if_it_states_this_result(
    stated, number, expanded
):
    issued = (read_dcc(dcc(result(quantity(real(stated, r"\ohm", "0.030"))))),)
    table = adoption_of(measured("resistance", 10000.01234, 0.001, "Ω", issued), RESISTOR).table
    assert (table["certificate"], table["value"]["U"]) == (number, expanded)


def test_a_zeners_output_is_taken_in_si_volts_and_leaves_the_others_conditions():
    zener = {"kind": "zener", "outputs": OUTPUTS}
    one = measured("voltage", 10.0, 4e-8, "V", josephson_constant="K_J-90", pressure_Pa=9e4)
    change = adoption_of(one, zener)
    # The SI brochure gives V_90 = 1.000 000 106 66 V.
    volts = float(change.table["outputs"][0]["value"]["value"].split()[0])
    assert volts == pytest.approx(10.0000010666, abs=1e-9)
    assert "reference_pressure" not in change.table and "Other outputs" in change.warnings[-1]


def test_a_divider_takes_its_cold_scale_factor():
    one = measured("scale factor", 10000.213, 0.05, "", timing="prompt", nominal=10000.0)
    written = adoption_of(one, DIVIDER).table["scale_factor"]
    assert (written["value"], written["U"]) == ("10000.21 V/V", "9.999790004 ppm")


@pytest.mark.parametrize(
    ("one", "table", "words"),
    [
        (measured("resistance", 1e4, 1e-3, "Ω", simulated=True), RESISTOR, "SIMULATED"),
        (measured("resistance", 1e4, 1e-3, "Ω"), RESISTOR | {"history": "h"}, "its history"),
        (measured("resistance", 1e3, 1e-3, "Ω"), RESISTOR, "nominal"),
        (measured("error", 1e-5, 1e-6, ""), DIVIDER, "keeps no error"),
        (measured("scale factor", 1e4, 0.1, "", timing="settled", nominal=1e4), DIVIDER, "cold"),
        (measured("scale factor", 1e5, 1, "", timing="prompt", nominal=1e5), DIVIDER, "another"),
    ],
)
def test_what_is_not_the_standards_value_is_refused(one, table, words):
    with pytest.raises(InputError, match=words):
        adoption_of(one, table)
