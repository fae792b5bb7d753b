"""Set up .venv if need be, then run metrobench: `python start.py demo`, `python start.py test`."""

import ctypes.util
import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
LOWEST_VENV = ROOT / ".venv-lowest"
# The commands that are this script's own, and the extra that each needs.
EXTRAS = {"test": "test", "lowest": "test", "lint": "lint", "benchmark": "benchmark"}
EXTRAS["signing"] = "sign"

# Programs that the tests hold signatures to, and the Debian package of each.
TEST_PROGRAMS = {"pdfsig": "poppler-utils", "xmlsec1": "xmlsec1", "softhsm2-util": "softhsm2"}

# Libraries that Qt loads, and the Debian package of each.
QT_LIBRARIES = {
    "EGL": "libegl1",
    "GL": "libgl1",
    "dbus-1": "libdbus-1-3",
    "fontconfig": "libfontconfig1",
    "glib-2.0": "libglib2.0-0",
    "xkbcommon": "libxkbcommon0",
    "xkbcommon-x11": "libxkbcommon-x11-0",
    "xcb-cursor": "libxcb-cursor0",
    "xcb-icccm": "libxcb-icccm4",
    "xcb-keysyms": "libxcb-keysyms1",
    "xcb-shape": "libxcb-shape0",
}


def install(folder: Path, extra: str, pins: list[str]) -> Path:
    """The Python in `folder`, with this checkout and its pyproject.toml installed."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        print(f"Creating {folder.name}", file=sys.stderr)
        venv.create(folder, with_pip=True)
    stamp = folder / f"installed-{extra or 'core'}"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return python
    print("Installing metrobench and its libraries", *pins, sep="\n  ", file=sys.stderr)
    target = f".[{extra}]" if extra else "."
    pip = [python, "-m", "pip", "install", "--quiet", "--editable", target, *pins]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed: see pip's message above, then run this again.")
    stamp.write_text(wanted, encoding="ascii")
    return python


def lowest_versions(pyproject: str) -> list[str]:
    """Each dependency, pinned to its lower bound."""
    import tomllib  # not at the top: an old Python must get as far as being told so

    project, pins = tomllib.loads(pyproject)["project"], []
    signing = project.get("optional-dependencies", {}).get("sign", [])
    for requirement in project["dependencies"] + signing:
        versions, semicolon, marker = requirement.partition(";")
        found = re.fullmatch(r"([^<>=!~\s]+).*?(?:>=|~=|==)\s*([^,\s]+).*", versions)
        if not found:
            sys.exit(f"pyproject.toml: give {requirement!r} a lower bound, with >=.")
        pins.append(f"{found[1]}=={found[2]}{semicolon}{marker}")
    return pins


def extra_for(arguments: list[str]) -> str:
    first = arguments[0] if arguments else ""
    signs = first == "certificate" and any(word.startswith("--sign") for word in arguments)
    verifies = first == "verify" and any(w.lower().endswith((".pdf", ".xml")) for w in arguments)
    return "sign" if signs or verifies else EXTRAS.get(first, "")


def install_qt_libraries() -> None:
    if sys.platform == "linux":
        missing = [deb for name, deb in QT_LIBRARIES.items() if not ctypes.util.find_library(name)]
        install_packages(missing, "The window needs system libraries.")


def install_test_programs() -> None:
    if sys.platform == "linux":
        missing = [deb for name, deb in TEST_PROGRAMS.items() if not shutil.which(name)]
        install_packages(missing, "Some tests of signatures are skipped for want of programs.")


def install_packages(missing: list[str], need: str) -> None:
    if not missing:
        return
    command = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    if os.geteuid() == 0 and shutil.which("apt-get"):
        subprocess.call(["apt-get", "update", "-qq"], stdout=sys.stderr)
        if subprocess.call(command, stdout=sys.stderr) == 0:
            return
    print(need, "Run: sudo", *command, file=sys.stderr)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an old Python runs)
        sys.exit("metrobench needs Python 3.11 or newer.")
    first = arguments[0] if arguments else ""
    folder, pins = VENV, []
    if first == "lowest":
        folder, pins = LOWEST_VENV, lowest_versions((ROOT / "pyproject.toml").read_text("utf-8"))
    python = install(folder, extra_for(arguments), pins)
    if first == "signing":
        print("Certificates can now be signed, and their signatures checked.")
        return 0
    if first in ("test", "lowest", "benchmark", "gui"):
        install_qt_libraries()
    if first in ("test", "lowest"):
        install_test_programs()
        # One more than there are cores, because some tests wait in real time.
        workers = ["-n", str(min((os.cpu_count() or 1) + 1, 8)), "--dist", "worksteal"]
        # An old library may use what a newer one beneath it deprecates, and still work.
        lenient = ["-W", "ignore::DeprecationWarning"] if first == "lowest" else []
        pytest = [python, "-m", "pytest", *workers, *lenient]
        return subprocess.call([*pytest, *arguments[1:]], cwd=ROOT)
    if first == "benchmark":
        return subprocess.call([python, "-m", "benchmarks", *arguments[1:]], cwd=ROOT)
    if first == "lint":
        checks = ("ruff check", "ruff format --check", "basedpyright", "lint-imports")
        commands = ([python.with_name(tool), *rest] for tool, *rest in map(str.split, checks))
        return max(subprocess.call(command, cwd=ROOT) for command in commands)
    command = [str(python), "-m", "metrobench.app", *arguments]
    if os.name != "nt":
        os.execv(python, command)  # so that a signal reaches the run itself
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run handles Ctrl-C; wait for its shutdown
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
