"""A first reading with no file, the smallest bench, and the latest value in the terminal."""

import contextlib
import re
import signal
import sys

import pytest

from metrobench.app import api
from metrobench.app.files import write_examples
from metrobench.procedures.bench import Bench
from metrobench.recording.files import open_session
from support import cli, edit, serving, started


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    write_examples(folder := tmp_path_factory.mktemp("served"))
    bench = folder / "benches" / "log.toml"
    edit(bench, "instruments.calibrator.limits", voltage="40 V", current="100 mA")
    edit(bench, "instruments.calibrator", address="TCPIP::127.0.0.1::1::SOCKET")
    edit(bench, "instruments.dmm_b", model="Keithley 2182A", address="TCPIP::127.0.0.1::2::SOCKET")
    with serving(bench) as (path, _):
        yield path


def reaching(bench, name):
    spec = Bench.read(bench).items[name]
    return [spec.address, *(["--gateway", spec.gateway] if spec.gateway else [])]


@contextlib.contextmanager
def applying(bench, volts):
    with api.connect(bench, instruments=["calibrator"]) as opened:
        opened.source("calibrator").apply(volts)
        yield


@pytest.mark.parametrize(("name", "model"), [("dmm_a", "HP 3458A"), ("dmm_b", "Keithley 2182A")])
def test_it_names_the_meter_and_finds_the_range(served, tmp_path, name, model):
    out = tmp_path / "read.h5"
    with applying(served, 30.0):
        outcome = cli("read", *reaching(served, name), "--count", 3, "--json", "--out", out)
    assert outcome.status == 0, outcome.err
    assert outcome.json == {"model": model, "unit": "V", "readings": pytest.approx([30] * 3, 1e-3)}
    assert open_session(out).runs[0].tables["log"]["meter"].tolist() == outcome.json["readings"]
    assert cli("verify", out).status == 0


def test_it_names_bench_multimeters_on_a_gpib_and_a_socket(examples):
    bench = examples / "benches" / "log.toml"
    edit(bench, "instruments.calibrator", address="TCPIP::127.0.0.1::1::SOCKET")
    edit(bench, "instruments.dmm_a", model="Keithley 2002")
    edit(bench, "instruments.dmm_b", model="Fluke 8846A", address="TCPIP::127.0.0.1::2::SOCKET")
    with serving(bench) as (served, _), applying(served, 5.0):
        for name, model in (("dmm_a", "Keithley 2002"), ("dmm_b", "Fluke 8846A")):
            outcome = cli("read", *reaching(served, name), "--count", 1, "--json")
            assert outcome.status == 0, outcome.err
            assert outcome.json["model"] == model
            assert outcome.json["readings"] == pytest.approx([5], 1e-4)


@pytest.mark.parametrize("quantity", ["AC-current", "current"])
def test_it_finds_the_range_of_a_current(served, quantity):
    with api.connect(served, instruments=["calibrator"]) as opened:
        opened.source("calibrator").apply_current(0.05, None if quantity == "current" else 50)
        outcome = cli(
            "read", *reaching(served, "dmm_a"), "--quantity", quantity, "--count", 1, "--json"
        )
    assert (outcome.json["unit"], outcome.json["readings"]) == ("A", pytest.approx([0.05], 2e-3))


def test_an_overload_is_no_number(served):
    with applying(served, 5.0):
        outcome = cli("read", *reaching(served, "dmm_a"), "--count", 1, "--range", "1 V")
    assert outcome.out == "overload\n"


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_without_a_count_it_goes_on_until_ctrl_c(served, tmp_path):
    with started("read", *reaching(served, "dmm_a"), "--out", tmp_path / "a.h5") as process:
        assert all(process.stdout.readline().endswith("V\n") for _ in range(2))
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert open_session(tmp_path / "a.h5").readings >= 2


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("calibrator", [], "Fluke 5520A is a source"),
        ("dmm_a", ["--model", "Fluke 5720A"], "is a source"),
        ("dmm_a", ["--model", "ACME 1"], "It reads these"),
        ("dmm_b", ["--quantity", "resistance"], "no resistance with a Keithley 2182A"),
        ("dmm_a", ["--quantity", "volume"], "is no quantity"),
        ("dmm_a", ["--range", "5 kV"], "up to 1050 V"),
        ("dmm_a", ["--interval", "soon"], "--interval"),
    ],
)
def test_what_it_refuses(served, name, options, words):
    outcome = cli("read", *reaching(served, name), "--count", 1, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err
    assert ".toml" not in outcome.err


def test_one_meter_needs_no_room_until_it_has_a_calibration(examples):
    outcome = cli("run", "sequences/one-meter.toml", "--sim", "--speed", 600)
    assert outcome.status == 0
    assert re.search(r"readings, dmm -?[0-9.]+ [nµ]?V", outcome.err)
    gain = {"value": "1 ppm", "u": "1 ppm"}
    edit(examples / "benches" / "one-meter.toml", "instruments.dmm", gain=gain)
    assert "name a sensor" in cli("run", "sequences/one-meter.toml", "--sim").err


def test_other_procedures_need_the_room(vi_sequence, vi_bench):
    edit(vi_bench, "", ambient=None)
    outcome = cli("run", vi_sequence, "--sim")
    assert (outcome.status, "ambient: name a sensor" in outcome.err) == (2, True)
