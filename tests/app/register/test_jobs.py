import tomllib
from dataclasses import replace
from datetime import date

import pytest
from support_register import RESISTOR, SHORT, measured, new_item, vi_draft

from metrobench.analysis.errors import InputError
from metrobench.analysis.fields import Model, Volts
from metrobench.app.certificates.issue import issue_into
from metrobench.app.register import customers, index, jobs, methods, queue, results, runner
from metrobench.app.register.customers import Customer
from metrobench.app.register.jobs import Draft, Plan, Point
from metrobench.procedures.catalogue import all_procedures
from metrobench.procedures.equipment.resistor import ResistorSpec
from metrobench.procedures.equipment.zener import ZenerSpec
from metrobench.recording.files import open_session
from support import cli, edit

ODD = "O'Brien\"; DROP TABLE items; -- 100%_ ../..\\ {x} [a] İstanbul"


def bench(lab, name):
    return lab.parent / "benches" / f"{name}.toml"


def test_the_methods_follow_from_the_roles_and_the_bench(lab):
    assert sorted(methods.item_kinds()) == ["divider", "resistor", "zener"]
    found = methods.methods_for(bench(lab, "resistance-ratio"), "resistor")
    assert [(m.procedure, m.role, m.level_key, m.level_unit) for m in found if not m.lacks] == [
        ("resistance-ratio", "resistor", "current", "A"),
        ("substitution", "resistor", "most_current", "A"),
    ]
    reference = next(role for role in found[0].roles if role.name == "reference")
    assert (reference.usual, reference.choices) == ("S1", ("S1", "R1", "S10K", "R10K"))
    assert any("amplifier" in lack for method in found for lack in method.lacks)
    assert methods.connection_keys("divider") == ["meter"]
    assert not {"measured", "high_arm"} & set(methods.item_keys("divider"))


def test_a_plugins_role_is_found_by_its_type_and_its_words():
    class Setup(Model):
        standard: ResistorSpec
        """Its value is known."""
        sample: ResistorSpec

    class Settings(Model):
        drive: Volts = 1.0

    procedure = replace(all_procedures()["log"], setup=Setup, settings=Settings)
    assert methods.item_role(procedure, ResistorSpec) == "sample"
    assert methods.item_role(procedure, ZenerSpec) == ""
    assert methods.level_key(procedure) == "drive"


def test_a_job_runs_with_its_item_in_the_session_and_not_in_the_bench_file(lab):
    before = bench(lab, "vi-reversal").read_bytes()
    item = new_item(lab, ODD, description=ODD, serial=ODD, model="")
    points = Point("8 V", tolerance="5 %"), Point("4 V", tolerance="0.001 ppm"), Point("6 V")
    job = measured(lab, vi_draft(lab, item, *points, received=date(2030, 1, 1)))
    assert bench(lab, "vi-reversal").read_bytes() == before
    assert job.file.parent == lab.parent / "sessions"
    assert job.file.stem.replace("-", "").isalnum()
    stored = tomllib.loads(open_session(job.file).header.bench_text)["standards"][item.name]
    assert stored == {"kind": "resistor", "description": ODD, "serial": ODD, **RESISTOR}
    assert cli("verify", job.file).status == 0
    assert cli("history", lab.parent / "sessions", "--json").json["standards"][0]["serial"] == ODD

    rows = results.job_table(lab, job.id)
    assert [(row.point, row.tolerance, row.verdict, row.change) for row in rows] == [
        ("resistance at 8 V", "±5 %", "pass", None),
        ("resistance at 4 V", "±0.001 ppm", "fail", None),
        ("resistance at 6 V", "", "", None),
    ]
    request = results.certificate_request(lab, job.id)[1]
    assert (request.items, request.order.customer.name) == ((item.name,), ODD)
    assert [(one.run, one.nominal) for one in request.order.conformity] == [
        (1, "2 GΩ"),
        (2, "2 GΩ"),
    ]
    assert [one.job for one in index.search(lab, "100%_ o'brien istanbul")] == [job.id]
    assert index.search(lab, "1%0") == index.search(lab, "_rien") == []


def test_a_returning_item_starts_from_its_last_job_and_shows_its_change(lab):
    item, twin = new_item(lab), new_item(lab, "Other")
    assert (item.name, twin.name) == ("SR1-001", "SR1-001-2")
    assert jobs.last_draft(lab, item.id) is None
    path = bench(lab, "vi-reversal")
    first = measured(lab, vi_draft(lab, item, Point("8 V", "5 %"), condition="dusty"))
    other = measured(lab, vi_draft(lab, twin))
    again = jobs.last_draft(lab, item.id)
    assert again == vi_draft(lab, item, Point("8 V", "5 %"))
    edit(path, "simulation", start="2027-09-14T08:00:00Z")
    second = measured(lab, again)
    (then,), (now,), (unrelated,) = (results.job_table(lab, j.id) for j in (first, second, other))
    assert then.previous is unrelated.previous is None
    assert now.change == now.result.value - then.result.value
    assert now.texts[3].endswith("µΩ/Ω since 2026-09-14")
    assert index.sessions_of(lab, item.name, "001") == [first.file, second.file]


def test_the_items_limits_bind_the_run_as_they_are_when_it_starts(lab):
    item = new_item(lab)
    (problem,) = jobs.check_job(lab, vi_draft(lab, item, Point("8 V"), Point("9.5 V"))).problems
    assert (problem.place, problem.file) == (("points", 1, "level"), None)
    job = queue.add_job(lab, vi_draft(lab, item))
    customers.save_item(lab, replace(item, keys=RESISTOR | {"limits": {"voltage": "5 V"}}))
    runner.run_queue(lab)
    job = jobs.job(lab, job.id)
    assert (job.status, job.file) == ("failed", None)
    assert "5 V" in job.message


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"points": (Point("8 V", "5 A"),)}, ("points", 0, "tolerance")),
        ({"points": (Point("8 V", "5 %", lower="1 Ω"),)}, ("points", 0, "tolerance")),
        ({"points": (Point("8"),)}, ("points", 0, "level")),
        ({"points": ()}, ("points",)),
        ({"settings": SHORT | {"dwel": "1 s"}}, ("settings", "dwel")),
        ({"roles": {"source": "nothing"}}, ("roles", "source")),
        ({"procedure": "pjvs"}, ("procedure",)),
        ({"procedure": "wheatstone"}, ("procedure",)),
        ({"connection": {"limits": {"voltage": "1 kV"}}}, ("connection", "limits", "voltage")),
        ({"connection": {"channel": 0}}, ("connection", "channel")),
    ],
)
def test_a_mistake_is_told_at_the_jobs_own_field(lab, change, place):
    draft = vi_draft(lab, new_item(lab))
    draft = replace(draft, plan=replace(draft.plan, **change))
    assert jobs.check_job(lab, draft).problems[0].place == place
    with pytest.raises(InputError):
        queue.add_job(lab, draft)
    assert jobs.jobs(lab) == []


def test_a_zener_is_judged_about_each_outputs_nominal_value(lab):
    outputs = [{"nominal": "10 V"}, {"nominal": "1.018 V"}]
    item = new_item(lab, kind="zener", keys={"outputs": outputs})
    connection = {"outputs": [{"channels": [5, 6]}, {"channels": [7, 8]}]}
    plan = Plan("pjvs", (Point("10 V", "1 %"),), {"cycles": 4, "readings": 10})
    draft = Draft(item.id, bench(lab, "pjvs"), plan, simulate=True)
    assert jobs.check_job(lab, draft).problems[0].place == ("connection", "outputs", 0, "channels")
    plan = replace(plan, connection=connection, roles={"thermistor_meter": ""})
    job = measured(lab, replace(draft, plan=plan))
    (row,) = results.job_table(lab, job.id)
    assert (row.point, row.verdict) == ("voltage at 10 V", "pass")


def test_a_customers_zener_is_measured_against_the_bank(lab):
    item = new_item(lab, kind="zener", keys={"outputs": [{"nominal": "10 V"}]})
    connection, settings = {"outputs": [{"channels": [9]}]}, {"cycles": 1, "readings": 2}
    plan = Plan("zener-bank", (Point("10 V", "1 %"),), settings, connection=connection)
    draft = Draft(item.id, bench(lab, "zener-bank"), plan, simulate=True)
    assert methods.methods_for(draft.bench, "zener")[0].procedure == "zener-bank"
    (row,) = results.job_table(lab, measured(lab, draft).id)
    assert (row.point, row.verdict) == ("voltage at 10 V", "pass")


def test_a_conventional_array_needs_an_estimate_of_a_customers_zener(lab):
    item = new_item(lab, kind="zener", keys={"outputs": [{"nominal": "10 V"}]})
    connection, roles = {"outputs": [{"channels": [5, 6]}]}, {"thermistor_meter": ""}
    plan = Plan("cjvs", (Point("10 V", "1 %"),), {"cycles": 2}, connection=connection, roles=roles)
    draft = Draft(item.id, bench(lab, "cjvs"), plan, simulate=True)
    assert methods.methods_for(draft.bench, "zener")[0].procedure == "cjvs"
    assert jobs.check_job(lab, draft).problems[0].place[-1] == "estimate"
    settings = {"cycles": 2, "estimate": "10 V", "estimate_uncertainty": "20 µV"}
    job = measured(lab, replace(draft, plan=replace(plan, settings=settings)))
    assert [row.point for row in results.job_table(lab, job.id)] == ["voltage at 10 V"]


def test_a_dividers_points_are_one_step_and_its_errors_are_judged(lab):
    keys = {"rated_voltage": "20 kV", "resistance": "1 GΩ", "nominal": 10000}
    keys |= {"output_resistance": {"value": "100 kΩ", "u": "1 Ω"}, "low_range_load": "10 GΩ"}
    item = new_item(lab, kind="divider", keys=keys)
    points = Point("10000 V", "1 %"), Point("-10 kV", upper="-5 %")
    plan = Plan("divider", points, {"readings": 10}, connection={"meter": "dmm_third"})
    job = measured(lab, Draft(item.id, bench(lab, "divider"), plan, simulate=True))
    verdicts = {row.point: row.verdict for row in results.job_table(lab, job.id) if row.verdict}
    assert verdicts == {"error at +10 kV": "pass", "error at -10 kV": "fail"}


def test_templates_and_the_care_of_customers(lab):
    plan = Plan("vi-reversal", (Point("8 V", "50 ppm"),), SHORT)
    jobs.save_template(lab, ODD, "resistor", replace(plan, rule="simple"))
    jobs.save_template(lab, ODD, "resistor", plan)
    assert (jobs.templates(lab, "resistor"), jobs.templates(lab, "zener")) == ({ODD: plan}, {})
    jobs.remove_template(lab, ODD)
    assert jobs.templates(lab) == {}

    item = new_item(lab)
    refused = {
        "already": lambda: new_item(lab),
        "unprintable": lambda: customers.save_customer(lab, Customer("a\x00b")),
        "ISO 3166": lambda: customers.save_customer(lab, Customer("B", country="Turkey")),
        "keys.nominal": lambda: new_item(lab, serial="2", keys={"nominal": "1 V"}),
        "keys.outputs": lambda: new_item(lab, kind="zener", keys={"outputs": []}),
        "still has items": lambda: customers.remove_customer(lab, item.customer),
        "no item 99": lambda: customers.item(lab, 99),
    }
    for message, act in refused.items():
        with pytest.raises(InputError, match=message):
            act()
    customers.remove_item(lab, item.id)
    customers.remove_customer(lab, item.customer)
    assert customers.customers(lab) == []


def test_an_item_on_a_scanner_must_name_its_channel(lab):
    item = new_item(lab, keys={"nominal": "1 Ω", "limits": {"power": "10 mW"}})
    plan = Plan("resistance-ratio", (Point("50 mA", "1 %"),), {"cycles": 4})
    draft = Draft(item.id, bench(lab, "resistance-ratio"), plan, simulate=True)
    assert jobs.check_job(lab, draft).problems[0].place == ("connection", "channel")
    draft = replace(draft, plan=replace(plan, connection={"channel": 2}))
    assert "has R1 on channel 2" in jobs.check_job(lab, draft).warnings[-1]
    assert results.job_table(lab, measured(lab, draft).id)[0].verdict == "pass"


def test_a_customers_resistor_is_measured_on_a_current_comparator(lab):
    item = new_item(lab, keys={"nominal": "10 Ω", "limits": {"power": "10 mW"}})
    points = (Point("5 mA", "1 %"),)
    plan = Plan("current-comparator", points, {"blocks": 2}, connection={"channel": 4})
    job = measured(lab, Draft(item.id, bench(lab, "current-comparator"), plan, simulate=True))
    assert results.job_table(lab, job.id)[0].verdict == "pass"


def test_two_customers_get_their_own_certificates_which_agree_with_the_table(lab):
    cmc = {"quantity": "resistance", "from": "1 GΩ", "to": "10 GΩ", "U": "2000 ppm"}
    edit(lab, "", coverage_factor=2, capabilities=[cmc])
    points = Point("8 V", "1000 ppm"), Point("4 V", "1 %")
    issued = []
    for owner in ("Acme", "Other & <Co>", "Acme"):
        item = customers.item(lab, 1) if len(issued) == 2 else new_item(lab, owner)
        job = measured(lab, vi_draft(lab, item, *points))
        path, request = results.certificate_request(lab, job.id, "Agreed")
        issued.append(certificate := issue_into(path, lab.parent / "certificates", request))
        rows = results.job_table(lab, job.id)
        assert [row.verdict for row in rows] == ["fail", "pass"]
        assert [one.decisions[0].verdict for one in certificate.results] == ["fail", "pass"]
        # 2000 ppm of a little over 2 GΩ, rounded up to two digits.
        assert [row.result.U for row in rows] == pytest.approx([4.1e6] * 2)
        assert [one.customer for one in results.certificates(lab, job.id)] == [owner]
    assert [one.number[-4:] for one in issued] == ["0001", "0002", "0003"]
    assert [one.order.previous and one.order.previous[0].certificate for one in issued] == [
        [],
        [],
        issued[0].number,
    ]
    assert [one.job for one in index.search(lab, issued[1].number)] == [2]


def test_a_full_check_foresees_the_flags(lab):
    item = new_item(lab, keys={key: one for key, one in RESISTOR.items() if key != "alpha"})
    warnings = jobs.check_job(lab, vi_draft(lab, item), in_full=True).warnings
    assert any("was flagged" in text and "states no alpha" in text for text in warnings)
