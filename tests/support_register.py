"""A laboratory with customers, for the tests of the register."""

from dataclasses import replace

from metrobench.app.register import customers, jobs, queue, runner
from metrobench.app.register.customers import Customer, Item
from metrobench.app.register.jobs import Draft, Plan, Point

RESISTOR = {"nominal": "2 GΩ", "limits": {"voltage": "9 V"}}
RESISTOR["alpha"] = {"value": "1 ppm/K", "U": "0.2 ppm/K", "k": 2}
SHORT = {"cycles": 4, "dwell": "32 s", "gain_readings": 6}


def new_item(lab, owner="Acme", kind="resistor", keys=RESISTOR, **details):
    known = [one for one in customers.customers(lab) if one.name == owner]
    customer = known[0] if known else customers.save_customer(lab, Customer(owner, "1 Road\nTown"))
    details = {"description": "Standard resistor", "model": "SR1", "serial": "001"} | details
    return customers.save_item(lab, Item(customer.id, kind, keys=keys, **details))


def vi_draft(lab, item, *points, **changes):
    plan = Plan("vi-reversal", points or (Point("8 V"),), SHORT)
    draft = Draft(item.id, lab.parent / "benches" / "vi-reversal.toml", plan, simulate=True)
    return replace(draft, **changes)


def measured(lab, draft):
    job = queue.add_job(lab, draft)
    runner.run_queue(lab)
    job = jobs.job(lab, job.id)
    assert job.status == "finished", job.message
    return job
