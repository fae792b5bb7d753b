"""The bench file: instruments, standards, and who fills which role."""

import contextlib
import functools
import typing
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field, StrictBool

from ..analysis.errors import InputError, Place, suggest
from ..analysis.fields import Advanced, Hertz, Model
from ..analysis.toml_file import TomlFile
from ..drivers.catalogue import all_drivers, driver_catalogue, find_driver
from ..drivers.links.address import route
from .catalogue import all_procedures, all_specs, procedure_catalogue, spec_catalogue
from .equipment.ambient import AmbientSpec
from .equipment.divider import DividerSpec
from .equipment.resistor import ResistorSpec
from .equipment.zener_bank import ZenerBankSpec
from .items import SIMULATED_MARK, Address, InstrumentSpec, Needs, Spec
from .own_lines import OwnLines

M = TypeVar("M", bound=Model)
Tables = dict[str, dict[str, Any]]


class Simulation(Model):
    start: datetime | None = None
    """When a simulated session begins; by default now."""
    calibration_errors: StrictBool = True
    """Whether true values are drawn from the stated uncertainties, or equal the stated ones."""
    hidden: Tables = Field(default_factory=dict)
    """For each item, and for "room": what only the simulator knows."""
    unstated: Tables = Field(default_factory=dict)
    """For each item: keys that its own table leaves out, and that hold in the simulator."""
    faults: list[dict[str, Any]] = Field(default_factory=list)
    """What shall go wrong."""
    controller: Literal["Prologix", "AR488"] = "Prologix"
    """What a gateway on a serial line or a socket is."""
    bus_commands: StrictBool = True
    """Off for cards and LAN/GPIB gateways that cannot trigger a group."""
    server: int | None = Field(default=None, gt=0, lt=65536)
    """The loopback port of the served simulator that wrote this file."""


class BenchFile(Model):
    name: str = ""
    laboratory: str = Field(min_length=1)
    """The laboratory's name, as a comparison should show it."""
    laboratory_file: Advanced[str] = ""
    """The file with the laboratory's details for certificates, from this file's folder."""
    mains: Hertz = Field(default=50.0, ge=45, le=65)
    """The mains frequency."""
    visa_library: Advanced[str | None] = None
    """ "@py" for pyvisa-py, "@ivi" for a vendor's VISA, or that library's path. By default
    pyvisa-py, and an installed VISA for a GPIB card or USB."""
    gateway: Address | None = None
    """The VISA address of the gateway that the instruments with a GPIB address are behind."""
    example: Advanced[StrictBool] = False
    """The calibration data are made up. Such a bench runs only on the simulator."""
    instruments: Tables = Field(default_factory=dict)
    standards: Tables = Field(default_factory=dict)
    predicted: Advanced[Tables] = Field(default_factory=dict)
    """What each standard's history or scale gave. It is added to the text that a session stores."""
    roles: Tables = Field(default_factory=dict)
    """For each procedure, the item that fills each role."""
    budget: Advanced[OwnLines] = ()
    """The laboratory's own lines, for every result of this bench."""
    ambient: dict[str, Any] = Field(default_factory=dict)
    """The room's sensor, or its temperature."""
    simulation: Advanced[Simulation] = Simulation()


class _UnavailableError(InputError):
    """An item is unknown while a plug-in, which may have known it, is skipped."""


class Bench:
    def __init__(self, file: TomlFile) -> None:
        self.file = file
        """With the predictions that histories gave, as a session stores it."""
        self.as_written = file
        """For whoever writes the user's file again."""
        self.general = file.validate(BenchFile, file.data)
        self.items: dict[str, Spec] = {}
        self.unavailable: dict[str, InputError] = {}
        """Items that may belong to a plug-in that failed. Only what needs one is refused."""
        self._loading: list[str] = []
        self._predictions: list[str] = []
        for name in self.general.instruments.keys() & self.general.standards.keys():
            raise file.error(("standards", name), "an instrument has this name. Rename one.")
        for name in self._names:
            try:
                self._item(name)
            except _UnavailableError as error:
                self.unavailable[name] = error
                self._loading.clear()
        if self._predictions:
            self.file = TomlFile.parse(file.text + "".join(self._predictions), file.path)
        self._check_connections()
        with contextlib.suppress(_UnavailableError):
            self.ambient  # noqa: B018 (its errors belong to the file as a whole)
        for procedure in self.general.roles.keys() - all_procedures().keys():
            if not procedure_catalogue().has_failures:
                hint = suggest(procedure, all_procedures())
                raise file.error(("roles", procedure), f"unknown procedure. {hint}")

    @functools.cached_property
    def ambient(self) -> AmbientSpec:
        return self.assign(AmbientSpec, self.general.ambient, self.file, ("ambient",))

    @classmethod
    def read(cls, path: Path) -> "Bench":
        return cls(TomlFile.read(path))

    @classmethod
    def parse(cls, text: str, path: Path | str) -> "Bench":
        """From text that was stored or is being edited. `path` says where it belongs."""
        return cls(TomlFile.parse(text, Path(path)))

    @property
    def instruments(self) -> list[InstrumentSpec]:
        return [item for item in self.items.values() if isinstance(item, InstrumentSpec)]

    def simulated_calibrations(self) -> list[InputError]:
        """An error for each item whose data came from a simulated certificate."""
        reason = "its data are from a SIMULATED certificate. Replace them with real ones."
        return [
            self.file.error((item.section, name, "certificate"), reason)
            for name, item in self.items.items()
            if item.certificate.endswith(SIMULATED_MARK)
        ]

    def assign(self, model: type[M], data: Mapping[str, Any], file: TomlFile, place: Place) -> M:
        """`data` as a `model`, with each name of an item replaced by that item."""
        return file.validate(model, self.resolve(model, data, file, place), place)

    def resolve(
        self, model: type[Model], data: Mapping[str, Any], file: TomlFile, place: Place
    ) -> dict[str, Any]:
        hints = typing.get_type_hints(model, include_extras=True)
        resolved = dict(data)
        for key in data.keys() & model.model_fields.keys():
            wanted = list(demands_of(hints[key]))
            if any(isinstance(demand, type) for demand in wanted):
                names, at = data[key], (*place, key)
                if isinstance(names, list):
                    resolved[key] = [self._filling(name, wanted, file, at) for name in names]
                else:
                    resolved[key] = self._filling(names, wanted, file, at)
        return resolved

    @property
    def _names(self) -> list[str]:
        return [*self.general.instruments, *self.general.standards]

    def _filling(self, name: Any, wanted: list[Any], file: TomlFile, place: Place) -> Spec:
        if name not in self._names:
            hint = suggest(str(name), self._names)
            raise file.error(place, f"{self.file.path.name} has no item {name!r}. {hint}")
        if name in self._loading:
            raise file.error(place, f"'{name}' refers to itself. Name another item.")
        item = self._item(name)
        kinds = tuple(demand for demand in wanted if isinstance(demand, type))
        if not isinstance(item, kinds):
            needed = " or ".join(getattr(kind, "kind", kind.__name__) for kind in kinds)
            raise file.error(place, f"'{name}' is a {item.kind}. Name a {needed}.")
        for role in (demand.role for demand in wanted if isinstance(demand, Needs)):
            if isinstance(item, InstrumentSpec) and not issubclass(item.driver, role):
                able = ", ".join(d.model for d in all_drivers() if issubclass(d, role))
                raise file.error(place, f"a {item.model} cannot fill this role. These can: {able}.")
        return item

    def _item(self, name: str) -> Spec:
        if name not in self.items:
            section = "instruments" if name in self.general.instruments else "standards"
            data, place = dict(self.file.data[section][name]), (section, name)
            spec = self._instrument(data, place) if section == "instruments" else None
            spec = spec or self._standard(data.pop("kind", None), place)
            self._loading.append(name)
            data = {"laboratory": self.general.laboratory} | data | {"name": name}
            if issubclass(spec, InstrumentSpec) and _is_gpib(data.get("address")):
                data = {"gateway": self.general.gateway} | data
            if data.keys() & {"history", "scale"}:
                data = self._with_found_value(spec, data, place)
            self.items[name] = self.assign(spec, data, self.file, place)
            self._loading.pop()
        return self.items[name]

    def _with_found_value(
        self, spec: type[Spec], data: dict[str, Any], place: Place
    ) -> dict[str, Any]:
        """With what the history of a resistor, a bank or a divider, or a scale, says of it."""
        source = "history" if "history" in data else "scale"
        written = str(data.pop(source))
        point = str(data.pop("history_point", "")) if source == "history" else ""
        is_bank = source == "history" and issubclass(spec, ZenerBankSpec)
        is_divider = source == "history" and issubclass(spec, DividerSpec)
        if not (is_bank or is_divider or issubclass(spec, ResistorSpec)):
            able = "a resistor" + ", a divider or a Zener bank" * (source == "history")
            raise self.file.error((*place, source), f"only {able} can have one. Remove it.")
        given = {"value", "calibrated", "scale", "drift" if source == "history" else "from_scale"}
        given = {"control"} if is_bank else {"measured"} if is_divider else given
        for key in sorted(data.keys() & given):
            raise self.file.error((*place, key), f"the {source} gives this. Remove one of the two.")
        name = data["name"]
        if name in self.general.predicted:
            return data | self.general.predicted[name]
        from .history.arms import measured_keys
        from .history.bank import control_keys
        from .history.from_scale import scale_keys
        from .history.prediction import predicted_keys

        # A drift needs a date, which is yet to be found.
        item: Any = self.assign(
            spec, {k: v for k, v in data.items() if k != "drift"}, self.file, place
        )
        path, is_example = self.file.path.parent / written.replace("\\", "/"), self.general.example
        try:
            if is_bank:
                keys = control_keys(path, item, is_example)
            elif is_divider:
                keys = measured_keys(path, item, is_example)
            elif source == "history":
                keys = predicted_keys(path, item, point, is_example)
            else:
                keys = scale_keys(path, item, is_example)
        except InputError as error:
            raise self.file.error((*place, source), str(error)) from None
        self._keep_prediction(name, keys, source)
        return data | keys

    def _keep_prediction(self, name: str, keys: dict[str, Any], source: str) -> None:
        """Resume and replay read the stored text, and must not depend on a folder that grows."""
        import tomlkit

        added = tomlkit.dumps({"predicted": {name: keys}})
        self._predictions.append(f"\n# From the {source} of this standard.\n{added}")

    def _instrument(self, data: dict[str, Any], place: Place) -> type[Spec]:
        written = str(data.get("model", ""))
        if driver := find_driver(written):
            data["model"] = driver.model
            if driver.kind not in all_specs():
                raise self._unknown((*place, "model"), f"no kind '{driver.kind}' is installed.")
            return all_specs()[driver.kind]
        busless = {model: spec for spec in all_specs().values() for model in spec.models}
        for model, spec in busless.items():
            if model.lower() == written.strip().lower():
                data["model"] = model
                return spec
        known = ", ".join(sorted([*busless, *(driver.model for driver in all_drivers())]))
        problem = f"unknown model {written!r}" if written else "missing"
        raise self._unknown((*place, "model"), f"{problem}. Choose from: {known}.")

    def _standard(self, kind: Any, place: Place) -> type[Spec]:
        kinds = {k: spec for k, spec in all_specs().items() if spec.section == "standards"}
        if str(kind).lower() not in kinds:
            problem = f"unknown kind {kind!r}" if kind else "missing"
            raise self._unknown((*place, "kind"), f"{problem}. {suggest(str(kind), kinds)}")
        return kinds[kind.lower()]

    def _unknown(self, place: Place, message: str) -> InputError:
        error = self.file.error(place, message)
        if not (driver_catalogue().has_failures or spec_catalogue().has_failures):
            return error
        reason = f"{message} A plug-in that was skipped may be meant."
        return _UnavailableError.at(reason, error.file, error.line, place)

    def _check_connections(self) -> None:
        taken: dict[object, str] = {}
        meters = [name for name, item in self.items.items() if item.kind == "meter"]
        meters += self.unavailable
        for name, item in self.items.items():
            if not isinstance(item, InstrumentSpec) or not item.address:
                continue
            if (other := taken.setdefault(_place_of(item), name)) != name:
                message = f"{other} has this address too. Give each instrument its own."
                raise self.file.error(("instruments", name, "address"), message)
            leader = getattr(item, "triggered_by", None)
            if leader is not None and (leader == name or leader not in meters):
                message = f"'{leader}' is no other meter. {suggest(leader, set(meters) - {name})}"
                raise self.file.error(("instruments", name, "triggered_by"), message)


def _is_gpib(address: Any) -> bool:
    return str(address).strip().upper().startswith("GPIB")


def _place_of(item: InstrumentSpec) -> object:
    try:
        instrument, controller = route(item.address, item.gateway)
    except ValueError:
        return item.address, item.gateway
    if controller:
        return controller.place, instrument.primary, instrument.secondary
    return instrument.place


def demands_of(annotation: Any) -> Iterator[Any]:
    """The spec classes and the `Needs` within a field's annotation."""
    arguments = typing.get_args(annotation)
    is_spec = not arguments and isinstance(annotation, type) and issubclass(annotation, Spec)
    if is_spec or isinstance(annotation, Needs):
        yield annotation
    for argument in arguments:
        yield from demands_of(argument)
