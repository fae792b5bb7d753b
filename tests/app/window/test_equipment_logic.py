"""Names, roles, links and drafts of the Equipment page, without its widgets."""

import tomllib
from datetime import date

import pytest

from metrobench.app.files import EXAMPLES
from metrobench.app.window.backend import files, links
from metrobench.app.window.backend.equipment.contact import try_instrument
from metrobench.app.window.backend.equipment.kinds import due_mark, items_of, offers
from metrobench.app.window.backend.equipment.references import Change, changed
from metrobench.app.window.backend.equipment.roles import fillings
from metrobench.procedures.bench import Bench
from metrobench.procedures.sequences.sequence import Sequence

BENCH = """\
laboratory = "a"  # a is also a meter
standards.R = { kind = "resistor", budget = [{ quantity = "a", result = "R" }] }

[instruments.a]  # the first
model = "HP 3458A"

[[instruments.'a'.ranges]]
range = "10 V"

[instruments.b]
model = "HP 3458A"
triggered_by = 'a'

[roles.log]
meters = ["a", "b"]

[simulation]
hidden = { a = { gain = "1 ppm" } }
faults = [{ kind = "swapped", item = "b", with = "a" }, { kind = "timeout", item = "b" }]
"""
SEQUENCE = """\
bench = "a"
autocal = { meters = ["a"] }
[[steps]]
procedure = "log"
roles = { meters = ["a", "b"] }
settings = { channels = [{ instrument = "a" }, { instrument = "b", name = "a" }] }
[[steps]]
procedure = "vi-reversal"
roles = { input_meter = "a" }
"""


def test_a_new_name_changes_the_words_that_name_the_item_and_nothing_else():
    expected = BENCH.replace("instruments.a]", 'instruments."Ω #1"]').replace("'a'", '"Ω #1"')
    for before in ('["a"', "{ a =", 'with = "a"'):
        expected = expected.replace(before, before.replace('"a"', "a").replace("a", '"Ω #1"'))
    assert changed(BENCH, Change("a", "Ω #1")) == expected
    expected = BENCH.replace("standards.R", "standards.S").replace('"R"', '"S"')
    assert changed(BENCH, Change("R", "S")) == expected


def test_a_removal_leaves_no_trace_in_the_bench_and_no_silent_substitute_in_a_step():
    bench = tomllib.loads(changed(BENCH, Change("a", None)))
    assert bench["instruments"] == {"b": {"model": "HP 3458A"}}
    assert bench["roles"] == {"log": {"meters": ["b"]}}
    assert bench["simulation"] == {"hidden": {}, "faults": [{"kind": "timeout", "item": "b"}]}
    log, reversal = tomllib.loads(changed(SEQUENCE, Change("a", None)))["steps"]
    assert log["roles"] == {"meters": ["b"]}
    assert log["settings"] == {"channels": [{"instrument": "b", "name": "a"}]}
    assert reversal["roles"] == {"input_meter": ""}


@pytest.mark.parametrize("name", files.example_names("sequences"))
def test_every_example_still_runs_when_all_its_items_have_new_names(name, examples):
    sequence = examples / "sequences" / f"{name}.toml"
    bench, text = files.open_file(sequence).bench
    for path in (bench, sequence):
        edited = path.read_text("utf-8")
        for number, old in enumerate(items_of(tomllib.loads(text))):
            edited = changed(edited, Change(old, f'Std "{number}" GΩ #2.a'))
        assert edited.count("# ") == path.read_text("utf-8").count("# ")
        path.write_text(edited, "utf-8")
    assert all(item.startswith("Std") for item in Sequence.read(sequence).bench.items)


def test_roles_fill_themselves_only_where_there_is_no_real_choice():
    meter, resistor = {"model": "HP 3458A"}, {"kind": "resistor"}
    instruments = {"source": {"model": "Fluke 5520A"}, "a": meter, "b": meter}
    bench = {"instruments": instruments, "standards": {"R1": resistor, "R2": resistor}}
    ratio = {"source": "source", "first_meter": "a", "second_meter": "b"}
    filled = {("roles", "resistance-ratio", k): v for k, v in ratio.items()}
    assert fillings(bench) == filled | {("roles", "substitution", "meter"): "a"}
    instruments["b"] = {"model": "Fluke 8508A"}
    assert fillings(bench) == {("roles", "resistance-ratio", "source"): "source"}


@pytest.mark.parametrize(
    ("title", "values", "address", "gateway"),
    [
        ("GPIB card or USB adapter", {"board": 1, "number": 9}, "GPIB1::9::INSTR", None),
        (
            "Prologix or AR488 on USB",
            {"serial_port": "COM4", "number": 22},
            "GPIB0::22::INSTR",
            "ASRL4::INSTR",
        ),
        (
            "LAN/GPIB gateway",
            {"host": "h.invalid", "interface": "gpib0", "number": 5},
            "TCPIP::h.invalid::gpib0,5::INSTR",
            None,
        ),
        ("Serial port", {"serial_port": "/dev/ttyUSB0"}, "ASRL/dev/ttyUSB0::INSTR", None),
        ("LAN socket", {"host": "h.invalid", "port": 5025}, "TCPIP::h.invalid::5025::SOCKET", None),
        (
            "USB",
            {"vendor": "0x2A8D", "product": "0x0101", "serial_number": "M1"},
            "USB0::0x2A8D::0x0101::M1::0::INSTR",
            None,
        ),
    ],
)
def test_a_link_is_written_from_its_fields_and_read_back(title, values, address, gateway):
    kind = next(one for one in links.LINKS if one.title == title)
    assert kind.written(values, "") == {"address": address, "gateway": gateway}
    item = {"address": address} | ({"gateway": gateway} if gateway else {})
    assert links.link_of(item, "") == (kind, values)


@pytest.mark.parametrize("kind", links.LINKS, ids=lambda kind: kind.title)
def test_a_bench_with_a_gap_in_a_link_is_not_fit_to_be_saved(kind, tmp_path):
    keys = "".join(f'{k} = "{text}"\n' for k, text in kind.written({}, "").items() if text)
    text = f'laboratory = "L"\n[instruments.a]\nmodel = "HP 3458A"\n{keys}'
    assert not files.check((tmp_path / "b.toml", text), None, False, tmp_path).bench_is_sound


@pytest.mark.parametrize(
    "model", [one.name for one in offers("instruments") if one.has_bus and one.kind != "readout"]
)
def test_every_model_can_be_tested_with_nothing_but_its_address(model, tmp_path):
    address = "ASRL1::INSTR" if model.startswith(("Vai", "Fluke 16", "QD", "St")) else "GPIB::9"
    text = f'laboratory = "L"\n[instruments.it]\nmodel = "{model}"\naddress = "{address}"\n'
    tested = try_instrument((tmp_path / "b.toml", f"{text}[standards.R]\n"), "it", True, True)
    assert (tested.contact.problem, tested.contact.answer) == ("", "right model")
    kind = next(one.kind for one in offers("instruments") if one.name == model)
    assert bool(tested.reading) == (kind in ("meter", "sensor")), tested.contact.warnings


def test_a_damaged_draft_does_not_keep_its_bench_from_opening(tmp_path):
    (bench := tmp_path / "b.toml").write_text('laboratory = "L"\n', "utf-8")
    for draft in ("", "[]", '{"base": "", "text": "=", "renamed": []}', '{"renamed": 1}'):
        (tmp_path / ".b.toml.draft").write_text(draft, "utf-8")
        assert files.open_file(bench).draft is None
    assert Bench.read(bench).items == {}


def test_the_programs_own_examples_are_not_written():
    with pytest.raises(ValueError, match="own example"):
        files.save_edited(EXAMPLES / "benches" / "none.toml", "", "")


def test_an_item_is_overdue_from_the_day_after_its_date():
    days = (date(2026, 3, 13), date(2026, 3, 14), date(2026, 4, 13), date(2026, 4, 14))
    marks = [due_mark({"due": day}, today=date(2026, 3, 14)) for day in days]
    assert marks == [
        "✗ overdue since 2026-03-13",
        "! due today",
        "! due in 30 days",
        "due 2026-04-14",
    ]
