import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import h5py
from support_register import measured, new_item, vi_draft

from metrobench.app.register import customers, due, index, results, today
from metrobench.recording.register import records
from metrobench.recording.register.database import register_path, writing
from support import cli, edit


def test_the_index_follows_the_files_and_is_rebuilt_from_them(lab):
    item = new_item(lab, "Müller")
    job = measured(lab, vi_draft(lab, item))
    shown = cli("show", job.file, "--json").json["runs"][0]
    (record,) = index.search(lab, "MULLER 001 vi-rev", customer=item.customer, simulated=True)
    (result,) = record.results
    assert (result.value, result.U) == (shown["results"][0]["value"], shown["results"][0]["U"])
    assert (result.serial, list(result.flags)) == ("001", shown["flags"])
    assert index.search(lab, procedure="pjvs") == index.search(lab, until=0.0) == []
    assert index.refresh(lab) == index.Refreshed()

    Path("archive").mkdir()
    Path("archive/junk.h5").write_bytes(b"junk")
    Path("archive/torn.h5.journal").write_bytes(b"metrobench jou")
    with h5py.File(shutil.copy(job.file, "archive/changed.h5"), "r+") as file:
        file["runs/001/results/001"].attrs["value"] = 1.0
    later = lab.parent / "archive" / "later.h5"
    outcome = cli("reanalyse", job.file, "--exclude", "2", "--reason", "A door", "--out", later)
    assert outcome.status == 0, outcome.err
    assert results.certificate_request(lab, job.id)[0] == later
    assert len(index.refresh(lab).unreadable) == 2
    assert index.sessions_of(lab, item.name, "001") == [later]
    assert [(one.sessions, one.customer) for one in index.standards(lab)] == [(1, "Müller")]
    (changed,) = index.search(lab, "changed.h5")
    assert (changed.results, "was changed" in changed.problem) == ((), True)

    owner = customers.customer(lab, item.customer)
    customers.save_customer(lab, replace(owner, name="Renamed"))
    assert len(index.search(lab, "renamed")) == 3
    before = {one.path: replace(one, job=None) for one in index.search(lab)}
    register_path(lab).unlink()
    assert cli("register", "rebuild", "--json").json["read"] == 3
    assert {one.path: one for one in index.search(lab)} == before
    later.unlink()
    assert index.refresh(lab).removed == 1


def test_due_has_the_benches_items_once_and_tells_what_it_cannot_read(lab):
    for name in ("vi-reversal", "wheatstone"):
        edit(Path(f"benches/{name}.toml"), "standards.R2G", due=date(2020, 6, 1))
    edit(Path("benches/log.toml"), "instruments.dmm_a", due="2999-01-01")
    edit(Path("benches/log.toml"), "instruments.calibrator", due="soon")
    Path("benches/broken.toml").write_text("[instruments")
    found = cli("due", lab.parent, "--json").json
    listed = [(one["name"], one["due"], one["overdue"]) for one in found["items"]]
    assert (listed[0], listed[-1]) == (("R2G", "2020-06-01", True), ("dmm_a", "2999-01-01", False))
    assert listed.count(listed[0]) == 1
    assert ["broken.toml" in found["notes"][0], "calibrator.due" in found["notes"][1]] == [True] * 2
    assert "2999" not in cli("due", "--within", 60).out
    assert date(2999, 1, 1) not in [one.due for one in today.today(lab).due]
    assert cli("due", "nowhere").status == 2


def test_a_customers_item_is_due_an_interval_after_its_last_real_job(lab):
    def dues(**more):
        return [(one.due, one.overdue) for one in due.due(lab.parent, **more).items if one.customer]

    item = new_item(lab, interval=6, calibrated=date(2023, 8, 31))
    job = measured(lab, vi_draft(lab, item))
    assert dues(on=date(2024, 2, 29)) == [(date(2024, 2, 29), False)]
    assert dues(on=date(2024, 3, 1)) == [(date(2024, 2, 29), True)]
    assert dues(on=date(2023, 12, 30), within=60) == []
    with writing(register_path(lab)) as register:
        real = replace(job, needs={**job.needs, "is_simulated": False}, ended=1_736_942_400.0)
        records.save(register, real)  # on 2025-01-15
    assert dues(on=date(2025, 2, 1)) == [(date(2025, 7, 15), False)]
