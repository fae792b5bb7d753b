"""A bench that somebody has written themselves, against `sim serve`."""

import re

import pytest

from metrobench.app.simulator.served import ask_server
from metrobench.app.supervision.servers import server_of
from metrobench.procedures.bench import Bench
from support import BRIEF_VI, cli, edit, serving


def test_items_may_have_other_names_and_a_standard_may_be_new(vi_sequence, vi_bench):
    edit(vi_sequence, "steps.0.settings", **BRIEF_VI)
    with serving(vi_bench) as (own, port):
        edit(own, "simulation", hidden=None)
        edit(own, "standards.R2G", nominal="5 GΩ", value=None, alpha=None)
        # The two meters exchange their names, so only their addresses tell them apart.
        names = {"dmm_input": "dmm_output", "dmm_output": "dmm_input", "calibrator": "fluke"}
        text = own.read_text("utf-8").replace("127.0.0.1", "localhost")
        own.write_text(re.sub("|".join(names), lambda name: names[name[0]], text), "utf-8")
        document = cli("run", vi_sequence, "--bench", own, "--json").json
        assert ask_server(port, "state") == {"live": {}, "abuses": []}
    (result,) = document["runs"][0]["results"]
    assert document["simulated"]
    assert result["truth"] == pytest.approx(5e9, rel=1e-2)
    assert result["value"] == pytest.approx(result["truth"], rel=200e-6)  # it has barely settled


def test_a_standard_that_returns_is_the_same_and_another_of_its_name_is_not(vi_bench):
    def bring(ohms):
        stated = {"model": "resistor"} | Bench.read(vi_bench).items["R2G"].model_dump(mode="json")
        return ask_server(port, "bring", name="R2G", stated=stated | {"nominal": ohms}, hidden={})

    with serving(vi_bench) as (_, port):
        assert [bring(1e9), bring(5e9), bring(1e9)] == ["R2G 2", "R2G 3", "R2G 2"]


def test_a_server_is_known_by_its_addresses_while_it_runs(vi_bench):
    with serving(vi_bench) as (served, port):
        places = [(spec.address, spec.gateway) for spec in Bench.read(served).instruments]
        assert server_of(places) == server_of(places[:1]) == port
        assert server_of([("GPIB0::9::INSTR", None)]) is None
        assert server_of([]) is None
    assert server_of(places) is None
