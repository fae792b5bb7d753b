"""Both ends of `sim serve`: the bench file that it writes, and a rig that runs on it."""

import json
import socket
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

from ...analysis.result import Measurand
from ...drivers.clock import SystemClock
from ...drivers.links.address import route
from ...drivers.links.connections import PYVISA_PY, Connections
from ...procedures.bench import Bench
from ...procedures.engine.inputs.rig import Rig
from ...procedures.items import InstrumentSpec
from ...sim.bus.endpoints import LOOPBACK
from ...sim.bus.server import LabServer
from ...sim.core.errors import SimulationError
from .rig import SimulatedOperator, facts_of

SERVED_MARK = "# Written by `metrobench sim serve`. It holds only while that server runs.\n"
_TIMEOUT = 10.0
_NAMING = {"parts", "item", "artefact", "conditions"}
"""The arguments of a request that hold names of items."""


def served_bench_text(bench: Bench, server: LabServer) -> str:
    """The bench file, with every address replaced by the server's."""
    document: Any = tomlkit.parse(bench.file.text.removeprefix(SERVED_MARK))
    for name, (address, gateway) in server.addresses.items():
        table = document["instruments"][name]
        table["address"] = address
        if gateway:
            table["gateway"] = gateway
        else:
            table.pop("gateway", None)
    document.pop("gateway", None)
    document.pop("visa_library", None)
    document.setdefault("simulation", tomlkit.table())["server"] = server.desk_port
    return SERVED_MARK + tomlkit.dumps(document)


def ask_server(port: int, request: str, **arguments: Any) -> Any:
    """What a person at the served bench would do or see. Raises `OSError` if nobody is there."""
    with socket.create_connection((LOOPBACK, port), _TIMEOUT) as connection:
        connection.sendall(json.dumps({"request": request, **arguments}).encode("ascii") + b"\n")
        with connection.makefile("rb") as replies:
            line = replies.readline(1_000_000)
    try:
        reply = json.loads(line)
        if "error" in reply:
            raise SimulationError(reply["error"])
        return reply["answer"]
    except (ValueError, TypeError, KeyError):
        raise ConnectionError("it is not a simulated laboratory") from None


def served_rig(bench: Bench, port: int) -> Rig:
    """Prompts are answered for the operator, so every instrument must be the server's."""
    try:
        served = ask_server(port, "bench")
        twins = _twin_names(bench, port, served)
    except OSError as error:
        raise bench.file.error(
            ("simulation", "server"),
            f"no simulator answers at {LOOPBACK} port {port} ({error}). "
            "Start `metrobench sim serve` again, and use the bench file that it writes.",
        ) from None
    except SimulationError as error:
        raise bench.file.error((), str(error)) from None

    def renamed(named: Any) -> Any:
        if isinstance(named, Mapping):
            return {key: renamed(part) for key, part in named.items()}
        if isinstance(named, list | tuple):
            return [renamed(part) for part in named]
        return twins.get(named, named) if isinstance(named, str) else named

    def ask(request: str, **arguments: Any) -> Any:
        naming = {key: renamed(arguments[key]) for key in _NAMING & arguments.keys()}
        return ask_server(port, request, **arguments | naming)

    def truth(what: Measurand) -> float | None:
        keys = ("artefact", "quantity", "started", "ended", "conditions")
        try:
            return ask("truth", **{key: getattr(what, key) for key in keys})
        except OSError:
            return None

    operator = SimulatedOperator(ask)
    return Rig(SystemClock(), Connections(PYVISA_PY), operator, True, served["seed"], truth)


def served_at(addresses: Mapping[str, Sequence[Any]], address: str, gateway: str | None) -> str:
    """The server's name for the instrument at an address, or "" if it has none there."""

    def place(address: str, gateway: str | None) -> list[str]:
        lines = filter(None, route(address, gateway))
        return [line.place.replace("::localhost", f"::{LOOPBACK}") for line in lines]

    try:
        wanted = place(address, gateway)
    except ValueError:
        return ""
    return next((name for name, at in addresses.items() if place(*at) == wanted), "")


def _twin_names(bench: Bench, port: int, served: Mapping[str, Any]) -> dict[str, str]:
    """An instrument is known by its address. What has no bus is brought to the server's bench."""
    twins: dict[str, str] = {}
    for name, item in bench.items.items():
        if isinstance(item, InstrumentSpec) and item.address:
            twins[name] = served_at(served["addresses"], item.address, item.gateway)
            if not twins[name]:
                raise bench.file.error(
                    ("instruments", name, "address"),
                    f"the simulator does not serve {name} at {item.address}"
                    f"{f' behind {item.gateway}' if item.gateway else ''}. Restore the address, "
                    "or for real instruments remove `server` from [simulation].",
                )
    # On a copy of the served file, a standard stays what it is, whatever the copy now states.
    is_copy = all(name == twin for name, twin in twins.items())
    new = bench.items.keys() - twins.keys() - set(served["items"] if is_copy else ())
    if new:
        stated, hidden = facts_of(bench)
        for name in sorted(new):
            facts = {"stated": stated[name], "hidden": hidden.get(name, {})}
            twins[name] = ask_server(port, "bring", name=name, **facts)
    return twins
