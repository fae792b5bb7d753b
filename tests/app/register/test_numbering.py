import subprocess
import sys
from datetime import date

import pytest

from metrobench.analysis.errors import InputError
from metrobench.app.files import EXAMPLES
from metrobench.app.numbering import Numbering, check_pattern
from metrobench.recording.register.database import back_up

DAY, NEXT_YEAR = date(2026, 3, 4), date(2027, 1, 2)


@pytest.fixture
def lab(tmp_path):
    return tmp_path / "laboratory.toml"


def give(numbering, subject, content="", on=DAY, **more):
    return numbering.issue(subject, content, on, **more)


def test_numbers_follow_the_pattern_and_simulated_work_has_its_own_series(lab):
    real, simulated = Numbering(lab), Numbering(lab, simulated=True)
    assert give(real, "a").text == "C-2026-0001"
    assert give(simulated, "b").text == "SIMULATED-C-2026-0001"
    assert give(real, "c").text == "C-2026-0002"
    assert give(real, "d", on=NEXT_YEAR).text == "C-2027-0001"
    assert give(Numbering(lab, "K{yy}{month}/{number:3} %d"), "e").text == "K2603/001 %d"


def test_a_preview_makes_no_register_and_uses_no_number(lab):
    assert Numbering(lab).preview("a", "", DAY).text == "C-2026-0001"
    assert Numbering(lab).holder_of("C-2026-0001") is None
    assert list(lab.parent.iterdir()) == []


def test_one_certificate_keeps_its_number_and_date_and_a_correction_replaces_it(lab):
    numbering = Numbering(lab)
    give(numbering, "a", "1.0")
    again = give(numbering, "a", "1.0", on=NEXT_YEAR)
    assert (again.text, again.issued, again.is_new) == ("C-2026-0001", DAY, False)
    for _ in ("PDF", "XML"):
        corrected = give(numbering, "a", "1.1")
        assert (corrected.text, corrected.replaces) == ("C-2026-0002", "C-2026-0001")
    undone = give(numbering, "a", "1.0")
    assert (undone.text, undone.replaces) == ("C-2026-0003", "C-2026-0002")
    assert numbering.holder_of("c–2026–0001 ").replaced_by == "C-2026-0002"


def test_a_typed_number_is_passed_over_and_warns_when_it_was_used(lab):
    numbering = Numbering(lab)
    for _ in ("PDF", "XML"):
        assert give(numbering, "a", typed="c-2026-2", customer="Acme").warnings == ()
    assert [give(numbering, s).text for s in "bc"] == ["C-2026-0001", "C-2026-0003"]
    twice = give(numbering, "d", typed="C-2026-2")
    assert twice.used_before.customer == "Acme"
    assert "used before" in twice.warnings[0]


def test_a_change_of_pattern_gives_no_number_twice(lab):
    assert give(Numbering(lab, "{year}{number}"), "a").text == "20261"
    assert give(Numbering(lab, "{year}{number:02}"), "b").text == "202602"
    assert Numbering(lab, "20{number}").continue_after("20260", DAY) == "20262"
    with pytest.raises(InputError, match="not of the present series"):
        Numbering(lab).continue_after("X-1", DAY)


@pytest.mark.parametrize("is_lost", [False, True])
def test_a_restored_or_lost_register_gives_no_number_twice(lab, is_lost):
    numbering, register = Numbering(lab), lab.with_name("register.sqlite")
    give(numbering, "a")
    back_up(register, backup := lab.with_name("backup"))
    with lab.with_name("register-numbers.jsonl").open("ab") as ledger:
        ledger.write(b'{"number": "torn')
    give(numbering, "b")
    register.unlink() if is_lost else backup.replace(register)
    assert give(numbering, "c").text == "C-2026-0003"
    assert give(numbering, "b").text == "C-2026-0002"


@pytest.mark.parametrize(
    "pattern",
    ["C-1", "{number}{number}", "{number.__class__}", "{number:99999}", "{0}{number}", "{number}}",
     "{number}\n1", "{number}" + "x" * 200, "{Year}{number}"],
)  # fmt: skip
def test_what_is_no_pattern_is_refused(pattern):
    with pytest.raises(ValueError, match="Write it like"):
        check_pattern(pattern)


def test_the_packaged_example_gets_no_register():
    with pytest.raises(InputError, match="of your own"):
        give(Numbering(EXAMPLES / "laboratory.toml"), "a")


ASK = """
import datetime, pathlib, sys
from metrobench.app.numbering import Numbering
print(flush=True)
sys.stdin.read()
print(Numbering(pathlib.Path(sys.argv[1])).issue(sys.argv[2], "", datetime.date(2026, 1, 1)).text)
"""


def test_eight_processes_at_once_get_eight_numbers_from_a_register_that_none_found(lab):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    askers = [subprocess.Popen([sys.executable, "-c", ASK, lab, str(n)], **pipes) for n in range(8)]
    for asker in askers:
        asker.stdout.readline()
    for asker in askers:
        asker.stdin.close()
    given = []
    for asker in askers:
        with asker:
            given.append(asker.stdout.read().strip())
    assert sorted(given) == [f"C-2026-000{n}" for n in range(1, 9)]
