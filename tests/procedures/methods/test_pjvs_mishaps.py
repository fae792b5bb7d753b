"""Lost messages, a deaf scanner and settings left on: the array and the detector take no harm."""

import contextlib
import itertools

import pytest

from metrobench.app.simulator.rig import simulated_rig
from metrobench.drivers.errors import BusError, InstrumentError
from metrobench.drivers.links.link import LinkAdapter
from metrobench.procedures.bench import Bench
from support import edit, simulate


@pytest.fixture
def bench(examples):
    return examples / "benches" / "pjvs.toml"


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "short.toml"
    path.write_text('bench = "../benches/pjvs.toml"\n[[steps]]\nprocedure = "pjvs"\n', "utf-8")
    edit(path, "steps.0.settings", cycles=2, readings=2, dither_readings=1, settling="4 s")
    return path


def is_right(run):
    (result,) = run.results
    return abs(result["value"] - run.truths[result["name"]]) < 3e-7


class BiasedArray:
    """The array with its microwaves on. The bias source loses the messages that `loses` picks."""

    def __init__(self, bench, volts):
        rig, self.lab = simulated_rig(bench, 1)
        self.lab.wire("array on detector", bench.general.roles["pjvs-margins"])
        self.lab.twins["nanovoltmeter"].execute(":VOLT:RANG 100")
        self.spec, self.volts, self.twin = bench.items["array"], volts, self.lab.twins["bias"]
        self.heard, self.loses, listen = 0, lambda number: False, self.twin.listen

        def listen_badly(data, eoi):
            self.heard += 1
            if not self.loses(self.heard):
                listen(data, eoi)

        self.twin.listen = listen_badly
        self.bias, synthesizer = (
            spec.driver(
                LinkAdapter(rig.connections.open(spec.address, None, spec.driver.framing)),
                spec.name,
                rig.clock,
            )
            for spec in (bench.items["bias"], bench.items["synthesizer"])
        )
        synthesizer.initialise()
        synthesizer.apply_microwaves(17.5e9, self.spec.power_dbm)

    def go_to(self, sign):
        state = self.spec.state_for(self.volts).signed(sign)
        levels = self.spec.levels(state, self.spec.centres(state))
        middle = (max(levels) + min(levels)) / 2
        self.bias.apply_levels({n + 1: level - middle for n, level in enumerate(levels)})

    def stand_by(self):
        """As the engine does: once more if it fails."""
        with contextlib.suppress(InstrumentError):
            return self.bias.standby()
        return self.bias.standby()


@pytest.mark.parametrize(
    ("example", "volts", "part", "stride"),
    [
        ("pjvs", 10.0, "set-up", 7),
        ("pjvs", 10.0, "move", 1),
        ("pjvs", 10.0, "standby", 1),
        ("pjvs-1v", 1.018, "move", 1),
        ("pjvs-1v", 1.018, "standby", 7),
    ],
)
def test_no_lost_message_puts_too_much_current_through_the_array(
    examples, example, volts, part, stride
):
    array = BiasedArray(Bench.read(examples / "benches" / f"{example}.toml"), volts)
    steps = {
        "set-up": array.bias.initialise,
        "move": lambda: array.go_to(+1),
        "standby": array.stand_by,
    }
    array.bias.initialise()
    for lost in itertools.count(1, stride):
        if part == "set-up":
            array.twin.power_on()
        for name in steps if part == "set-up" else ("move", "standby"):
            array.heard, array.loses = 0, (lost.__eq__ if name == part else lambda number: False)
            with contextlib.suppress(BusError):
                steps[name]()
            if name == part:
                messages = array.heard
        assert (lost, array.lab.abuses, any(array.twin.levels)) == (lost, [], False)
        if lost > messages:
            break
    assert lost > 30


def test_a_blind_ramp_does_not_bring_back_levels_that_were_lost(examples):
    array = BiasedArray(Bench.read(examples / "benches" / "pjvs-1v.toml"), 1.018)
    array.bias.initialise()
    array.go_to(+1)
    array.loses = lambda number: True
    with pytest.raises(BusError):
        array.bias.read_level(1)
    array.twin.power_on()
    array.loses = lambda number: False
    highest, listen = [], array.twin.listen

    def listen_and_look(data, eoi):
        listen(data, eoi)
        highest.append(max(map(abs, array.twin.levels)))

    array.twin.listen = listen_and_look
    array.bias.send_standby()
    assert max(highest) == 0


@pytest.mark.parametrize(("example", "volts"), [("pjvs", 10.0), ("pjvs-1v", 1.018)])
def test_a_mute_bias_source_goes_to_zero_within_seconds_and_harms_nothing(examples, example, volts):
    array = BiasedArray(Bench.read(examples / "benches" / f"{example}.toml"), volts)
    array.bias.initialise()
    array.go_to(+1)
    array.twin.reply = lambda *_: None
    levels, began = [], array.lab.clock.monotonic()
    for _ in range(2):
        with pytest.raises(BusError):
            array.bias.standby()
        levels += array.twin.levels
    assert (any(levels), array.lab.abuses) == (False, [])
    assert array.twin.volts.mean(began + 5, began + 6) == 0


def watch_the_loop(lab):
    """The detector's range at each moment when the closed loop holds more than a volt."""
    bias, scanner, ranges = lab.twins["bias"], lab.twins["scanner"], []
    update = bias.update

    def watched():
        was_high = bias.volts.level > 9
        update()
        if was_high and bias.volts.level < 9 and all(scanner.lines.values()):
            ranges.append(lab.twins["nanovoltmeter"].settings["range"])

    bias.update = watched
    return ranges


def at_block(execution, lab, name, action):
    """Do something once, at the first reading in a block of this name."""
    detector, pending = lab.twins["nanovoltmeter"], [action]
    execute = detector.execute

    def execute_and_act(message):
        execute(message)
        blocks = execution._recorder.run.blocks if "READ?" in message else ()
        if pending and blocks and blocks[-1].name == name:
            pending.pop()()

    detector.execute = execute_and_act


@pytest.mark.parametrize("way", ["reversal", "stop", "orderly stop", "fault"])
def test_with_a_deaf_scanner_the_bias_drops_only_on_the_coarse_range(sequence, way):
    found = []

    def prepare(execution, lab):
        def strike():
            lab.twins["scanner"].hidden["stuck"] = True
            if way == "fault":
                lab.twins["nanovoltmeter"].reply("rubbish\n")
            elif way != "reversal":
                execution.control.stop("Enough.", orderly=way == "orderly stop")

        found.append(watch_the_loop(lab))
        at_block(execution, lab, "cycle", strike)

    simulate(sequence, prepare=prepare)
    assert set(found[0]) == {100}


def test_a_scanner_that_goes_deaf_after_the_last_reading_costs_no_result(sequence):
    def prepare(execution, lab):
        def stick_after_the_last_check():
            if execution._recorder.run.blocks[-1].name == "quantisation check 2":
                lab.twins["scanner"].hidden["stuck"] = True

        execution.on_checkpoint = stick_after_the_last_check

    session, _ = simulate(sequence, prepare=prepare)
    assert is_right(session.runs[0])
    assert any("scanner does not open" in event.message for event in session.runs[0].events)


@pytest.mark.parametrize("way", ["reversal", "orderly stop"])
def test_the_bias_stays_up_until_a_reading_shows_the_loop_open(sequence, way):
    found = []

    def prepare(execution, lab):
        def lose_two_commands():
            scanner, lost = lab.twins["scanner"], []
            execute = scanner.execute
            scanner.execute = lambda code: execute(code) if len(lost) == 2 else lost.append(code)
            if way == "orderly stop":
                execution.control.stop("Enough.", orderly=True)

        found.append(watch_the_loop(lab))
        at_block(execution, lab, "cycle", lose_two_commands)

    session, _ = simulate(sequence, prepare=prepare)
    assert found == [[]]
    assert not any(event.kind == "fault" for event in session.runs[0].events)


def test_a_silent_detector_holds_up_standby_for_two_seconds_at_most(sequence):
    times = []

    def prepare(execution, lab):
        def strike():
            lab.twins["nanovoltmeter"].listen = lambda data, eoi: None
            execution.control.stop("Enough.")
            times.append(lab.clock.monotonic())

        at_block(execution, lab, "cycle", strike)

    _, lab = simulate(sequence, prepare=prepare)
    assert lab.twins["bias"].volts.mean(times[0] + 2.5, times[0] + 3) == 0


@pytest.mark.parametrize(
    ("item", "hidden"),
    [
        ("synthesizer", {"offset_left_on": "1 kHz"}),
        ("synthesizer", {"multiplier_left_on": 4}),
        ("synthesizer", {"sweep_left_on": True}),
        ("synthesizer", {"modulation_option": False, "recalled_commands": False}),
        ("bias", {"generator_left_running": True}),
        ("bias", {"refuses_second_arming": True}),
    ],
)
def test_an_instrument_that_is_not_as_expected_still_gives_the_right_result(
    sequence, bench, item, hidden
):
    edit(bench, f"simulation.hidden.{item}", **hidden)
    assert is_right(simulate(sequence)[0].runs[0])


@pytest.mark.parametrize("command", [":FREQ:OFFS 1000", ":FREQ:MODE LIST", ":FREQ:MULT 1.0000001"])
def test_a_cycle_in_which_the_synthesizer_was_meddled_with_is_taken_again(sequence, command):
    def prepare(execution, lab):
        at_block(execution, lab, "cycle", lambda: lab.twins["synthesizer"].execute(command))

    session, _ = simulate(sequence, prepare=prepare)
    assert is_right(session.runs[0])
    (spoilt,) = (block for block in session.runs[0].blocks if not block.complete)
    assert command.split()[0] in spoilt.reason


@pytest.mark.parametrize("kind", ["deaf", "mute"])
@pytest.mark.parametrize("item", ["bias", "synthesizer"])
def test_the_microwaves_outlast_the_bias_whichever_falls_silent(sequence, bench, item, kind):
    fault = {"kind": kind, "item": item, "at": "45 s", "duration": "25 s"}
    edit(bench, "simulation", faults=[fault])
    session, lab = simulate(sequence)
    assert any(event.kind in ("fault", "error") for event in session.runs[0].events)
    assert not lab.twins["array"].hidden["trapped_flux"]


def test_the_bias_stays_up_while_neither_scanner_nor_detector_can_be_reached(sequence, bench):
    edit(bench, "", gateway="ASRL9::INSTR")
    fault = {"kind": "dropped connection", "item": "scanner", "at": "45 s", "duration": "15 s"}
    edit(bench, "simulation", faults=[fault])
    assert is_right(simulate(sequence)[0].runs[0])


@pytest.mark.parametrize("seconds", [5, 8, 12, 22])  # the last ends while links are being opened
def test_a_detector_that_was_away_gets_its_coarse_range_when_it_is_back(sequence, bench, seconds):
    edit(bench, "instruments.nanovoltmeter", model="Agilent 34420A")
    edit(bench, "instruments.scanner", model="manual switch", address=None)
    for name in ("nanovoltmeter", "synthesizer", "dmm"):
        edit(bench, f"instruments.{name}", address=f"TCPIP::{name}.invalid::hislip0::INSTR")
    fault = {"kind": "network away", "at": "50 s", "duration": f"{seconds} s"}
    edit(bench, "simulation", faults=[fault])
    session, lab = simulate(sequence, abuse_expected=True)
    assert any(event.kind in ("fault", "error") for event in session.runs[0].events)
    assert lab.abuses == []


@pytest.mark.parametrize("model", ["Agilent 34420A", "Keithley 2182A"])
def test_a_mute_detector_behind_a_manual_switch_still_gets_its_coarse_range(sequence, bench, model):
    edit(bench, "instruments.nanovoltmeter", model=model)
    edit(bench, "instruments.scanner", model="manual switch", address=None)

    def prepare(execution, lab):
        detector = lab.twins["nanovoltmeter"]
        execution.on_event = lambda event: event.kind == "fault" and vars(detector).pop("reply")

        def fall_mute():
            detector.clear()
            detector.reply = lambda *_: None

        at_block(execution, lab, "cycle", fall_mute)

    assert is_right(simulate(sequence, prepare=prepare)[0].runs[0])
