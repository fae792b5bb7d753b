"""Importing a Magnicon CCC run. Apart from NIST's, the runs are made up from the files' format."""

import shutil

import numpy as np
import pytest

from metrobench.analysis.magnicon.differences import differences
from metrobench.analysis.magnicon.run import BridgeState
from metrobench.analysis.tables import TableOptions
from metrobench.app.window.backend.tables import previews
from metrobench.recording.files import open_session
from support import cli, shared_file

STEM = "240105_003_0930"
HEADER = {
    "start date": "2024-01-05",
    "start time": "09.30.00",
    "stop date": "2024-01-05",
    "stop time": "09.40.00",
    "com temp (°C)": "28.47",
    "remarks": "",
    "R1 Info": "A 100",
    "R2 Info": "B 1",
    "time base (Hz)": "50",
    "integration time (time base multiples)": "25",
    "number of samples per half cycle": "12",
    "ignored first samples": "4",
    "ignored last samples": "0",
    "delta N1/NA (mTurns)": "16.0",
    "delta (I2*R2) (V)": "0.1000",
}
SETUP = {
    "cs_amplitude 3": "0.5E-3",
    "cs_amplitude 4": "50E-3",
    "cn_short 3": "FALSE",
    "cn_icdac 3": "0",
    "cn_rangeshunt 3": "1",
    "cn_calmode 3": "TRUE",
    "c1_sum": "1600",
    "c2_sum": "16",
    "aux_sum": "1",
    "r1": "100.000000E+0",
    "r2": "1.000000E+0",
}
# (1600 + 0.016)/16 × (1 + 20 nV/0.1 V)
RATIO = 100.001 * 1.0000002


def samples(cycles=20):
    """A difference of 20 nV on an offset that drifts, with ramps of two samples, and settling."""
    rows, noise = [[0.0, 1, 0]] * 5, np.random.default_rng(1)
    for half in range(2 * cycles + 1):
        ramp, plateau, level = (3, 1, 10e-9) if half % 2 else (4, 2, -10e-9)
        for place in range(12):
            volts = level + 7e-7 + 1e-9 * len(rows) + 1e-6 * (place < 4) + noise.normal(0, 1e-10)
            rows.append([volts, ramp, 8] if place < 2 else [volts, plateau, 0])
    return rows


@pytest.fixture
def run(tmp_path):
    def write(header=None, setup=None, rows=None):
        keys = "".join(f"{key}: \t{value}\n" for key, value in (HEADER | (header or {})).items())
        body = "".join(
            f"{v:.6E}\t{p}\t{e}\t\n" for v, p, e in (samples() if rows is None else rows)
        )
        raw = tmp_path / f"{STEM}.txt"
        raw.write_bytes(f"{keys}\ndata(V)\tphase\terror\n{body}".encode("latin-1"))
        lines = "".join(f"{key} = {value}\n" for key, value in (SETUP | (setup or {})).items())
        binary = b'[compensation_network]\ncn_cor_range 3 = "\x81\x00\x0c\n\x85"\n'
        (tmp_path / f"{STEM}_cccdrive.cfg").write_bytes(binary + lines.encode())
        return raw

    return write


def imported(path, *options):
    out = path.with_name(f"{len(list(path.parent.glob('*.h5')))}.h5")
    outcome = cli("import", path, "--out", out, *options)
    assert outcome.status == 0, outcome.err
    return open_session(out).runs[0]


@pytest.fixture
def nist(tmp_path):
    for path in shared_file("samples/resistance").glob("180309*"):
        shutil.copyfile(path, tmp_path / path.name)
    bvd = shared_file("samples/logs/nist_ccc_bridge_bvd.txt")
    shutil.copyfile(bvd, tmp_path / "180309_001_1122_bvd.txt")
    return lambda suffix: tmp_path / f"180309_001_1122{suffix}"


@pytest.mark.parametrize("suffix", [".txt", "_bvd.txt", "_cccdrive.cfg", "_Results.txt"])
def test_nists_run_gives_its_published_value_from_any_of_its_files(nist, suffix):
    record = imported(nist(suffix))
    (result,) = record.results
    assert (result["value"], record.flags) == (pytest.approx(129.061291677, abs=1e-9), ())
    assert (12906.4035 / result["value"] / 100 - 1) * 1e6 == pytest.approx(21.2560, abs=5e-5)
    parts = [abs(line["contribution"]) / result["value"] * 1e9 for line in result["budget"]]
    assert parts == [pytest.approx(0.62, abs=0.005), pytest.approx(4.4, abs=0.05)]
    assert all(text in " ".join(record.remarks) for text in ("+21.2560", "+21.2738", "point 96 "))


def test_nists_samples_give_the_makers_differences_and_a_scale(nist):
    record = imported(nist(".txt"), "--leave-out", "none")
    table, state = record.tables["samples"], BridgeState(**record.notes["magnicon"])
    found = [one.volts for one in differences(table["data"], table["phase"], state)]
    makers = np.loadtxt(nist("_bvd.txt"), skiprows=23, usecols=1, encoding="latin-1")
    assert (len(table), found) == (3029, pytest.approx(makers, abs=5e-14))
    ppm = (12906.4035 / record.results[0]["value"] / 100 - 1) * 1e6
    assert ppm == pytest.approx(21.25575, abs=1e-5)
    assert "100.002127" in cli("scale", nist("").with_name("0.h5")).out


def test_a_run_gives_its_ratio_and_replays(run):
    raw = run()
    record, session = imported(raw, "--zone", "+01:00"), raw.with_name("0.h5")
    (ratio,) = record.ratios
    assert ratio["value"] == record.results[0]["value"] == pytest.approx(RATIO, rel=1e-9)
    assert (ratio["artefact"], ratio["reference"], record.flags) == ("A 100", "B 1", ())
    assert ratio["sides"]["reference"]["conditions"]["power_W"] == pytest.approx(2.5e-3)
    assert ratio["budget"][1]["u"] == pytest.approx(1 / (12**0.5 * 2048 * 64))
    assert record.started == 1704443400
    assert [cli(command, session).status for command in ("verify", "replay", "show")] == [0] * 3
    assert cli("inspect", raw, "--json").json["kind"] == "magnicon"
    line = ("--line", "Leakage: u=0.01 ppm", "--set", "leave_out=2,3", "--reason", "A test")
    assert cli("reanalyse", session, *line, "--out", raw.with_name("again.h5")).status == 0
    again = open_session(raw.with_name("again.h5")).runs[0]
    assert again.ratios[0]["u"] == pytest.approx(np.hypot(ratio["u"], 1e-6), rel=1e-2)
    assert "points 2, 3 of 20" in again.remarks[0]


def test_the_window_previews_and_imports_a_run(run):
    cfg, reading = (
        run().with_name(f"{STEM}_cccdrive.cfg"),
        previews.Reading("log", TableOptions(columns=(), skip_lines=())),
    )
    shown = previews.preview(cfg, reading)
    assert (shown.problem, "--" in " ".join(shown.notes)) == ("", False)
    session = open_session(previews.import_log(cfg, reading, cfg.with_name("run.h5")))
    assert session.runs[0].results[0]["value"] == pytest.approx(RATIO, rel=1e-9)


@pytest.mark.parametrize(
    ("header", "setup", "refusal"),
    [
        ({}, {"aux_sum": "16"}, "public programs disagree"),
        ({}, {"cn_calmode 3": "FALSE"}, "compensation was off"),
        ({}, {"cn_short 3": "TRUE"}, "compensation was off"),
        ({"stop date": "xxxx-xx-xx"}, {}, "never finished"),
        ({"delta (I2*R2) (V)": "0.0000"}, {"c1_sum": "0", "c2_sum": "0"}, "noise run"),
        ({"N1 (Turns)": "1601"}, {}, "c1_sum = 1600"),
        ({}, {"r1_info": '"A 10"'}, "another run"),
        ({"ignored first samples": "12"}, {}, "leaves none"),
        ({"ignored first samples": "1"}, {}, "Only 0 of 20"),
        ({"time base (Hz)": "0"}, {}, "no bridge is set so"),
        ({"delta N1/NA (mTurns)": "NaN"}, {}, "no number"),
        ({"start date": "5.1.24"}, {}, "should read"),
        ({"R2 Info": "A 100"}, {}, "Both sides"),
    ],
)
def test_what_is_in_doubt_is_refused(run, header, setup, refusal):
    raw = run(header, setup)
    for command in (("import", raw, "--out", raw.with_name("0.h5")), ("inspect", raw)):
        outcome = cli(*command)
        assert (outcome.status, refusal in outcome.err) == (2, True), outcome.err
    assert not raw.with_name("0.h5").exists()


def test_missing_broken_and_huge_files_are_refused(run):
    def refusal(path):
        outcome = cli("import", path, "--out", path.with_name("none.h5"))
        assert outcome.status == 2
        return outcome.err

    assert "no samples" in refusal(run(rows=[]))
    raw = run()
    raw.write_bytes(raw.read_bytes() + b"6.7E-7\n")
    assert "line 515" in refusal(raw)
    raw.write_bytes(raw.read_bytes() + b"\n" * 20_000_000)
    assert "20 MB" in refusal(raw)
    run().with_name(f"{STEM}_cccdrive.cfg").unlink()
    assert imported(raw, "--zone", "UTC").results == ()  # alone it is a log, and gives no ratio
    assert imported(raw, "--as", "log", "--interval", "0.5 s").results == ()


@pytest.mark.parametrize(("way", "turns"), [("plain", 1600.016), ("multiplied", 1600.256)])
def test_a_larger_auxiliary_winding_is_taken_as_the_user_says(run, way, turns):
    record = imported(run(setup={"aux_sum": "16"}), "--auxiliary", way)
    assert record.results[0]["value"] == pytest.approx(turns / 16 * 1.0000002, rel=1e-9)


def test_lost_locks_and_lost_samples_are_listed_and_errors_flagged(run):
    rows = samples()
    rows[5 + 12 * 5 + 8][0] += 1e-5
    rows[5 + 12 * 11 + 8][2] = 8
    del rows[5 + 12 * 17 + 8]
    record = imported(run(setup={"cn_icdac 3": "5"}, rows=rows))
    assert record.results[0]["value"] == pytest.approx(RATIO, rel=1e-9)
    assert [text.split(": ")[1] for text in record.remarks[:2]] == [
        "point 9 of 20.",
        "point 3 of 20.",
    ]
    assert ["of point 6." in record.flags[0], "current DAC" in record.flags[1]] == [True, True]


def test_the_hall_value_alone_makes_no_hall_device(run):
    setup = {"r1": "12.906404E+3", "r2": "100", "c1_sum": "4001", "c2_sum": "31"}
    for info, options, name in (
        ("SR102", (), "SR102"),
        ("GaAs 2", (), "QHR"),
        ("7", ("--r1", "qhr"), "QHR"),
    ):
        side = imported(run({"R1 Info": info}, setup), *options).ratios[0]["sides"]["artefact"]
        ohms = 12906.40372965 if name == "QHR" else 12906.404
        assert (side["name"], side["nominal"]) == (name, pytest.approx(ohms, abs=1e-8))
