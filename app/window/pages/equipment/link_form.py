"""How an instrument is reached: the kind of link, and that link's plain fields."""

from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from .....procedures.items import SERIAL_KEYS, InstrumentSpec
from ...backend import links
from ...forms.editor import drop, order_tabs
from ...forms.form import NAME_WIDTH, Form
from ...state.documents import Place
from ...state.values import Values
from ...state.workspace import Workspace
from ...widgets import dialogs
from ...widgets.basic import STRETCH, Choice, column, holding, label, row

PASTED = "VISA address"


def named_row(title: str, editor: QWidget) -> QWidget:
    """In line with a form's rows."""
    name = label(title)
    name.setFixedWidth(NAME_WIDTH * name.fontMetrics().horizontalAdvance("0"))
    name.setBuddy(editor)
    return holding(row(name, editor, STRETCH, gap=10))


class LinkForm(QWidget):
    def __init__(self, workspace: Workspace, place: Place) -> None:
        super().__init__()
        self._workspace, self._bench, self._place = workspace, workspace.bench, place
        self._gateway = str(self._bench.get(("gateway",)) or "")
        kinds = (*[links.BENCH_GATEWAY] * bool(self._gateway), *links.LINKS)
        self._kinds = {kind.title: kind for kind in kinds}
        self._kind, values = links.link_of(self._bench.get(place), self._gateway)
        self._values = Values(values)
        self._values.changed.connect(self._write)
        self.kind = Choice([*self._kinds, PASTED], "Link")
        self.kind.setCurrentText(self._kind.title if self._kind else PASTED)
        self.kind.textActivated.connect(self._choose_kind)
        self.ports = Choice(name="Serial ports of this computer")
        self.ports.activated.connect(self._choose_port)
        self._port_names: list[str] = []
        self._ports_row = named_row("Ports found", self.ports)
        self.forms: list[Form] = []
        self._layout = column(named_row("Link", self.kind), self._ports_row, gap=6)
        self.setLayout(self._layout)
        self._build()

    def first_gap(self) -> QWidget:
        """The editor to begin with."""
        fields = self._kind.fields.model_fields if self._kind else {}
        gaps = [k for k, one in fields.items() if one.is_required() and k not in self._values.data]
        return self.forms[0].editor(next(iter([*gaps, *fields, "address"])))

    def show_framing(self) -> None:
        self._build(with_framing=True)

    def _build(self, with_framing: bool = False) -> None:
        for form in self.forms:
            drop(form)
        fields = self._kind.fields.model_fields if self._kind else {}
        own = [] if self._kind else ["address", "gateway"]
        is_serial = self._kind is None or self._kind.address.startswith("ASRL")
        if with_framing or is_serial or self._bench.get(self._place).keys() & SERIAL_KEYS:
            own += SERIAL_KEYS
        self.forms = [Form(self._kind.fields, self._values, (), {})] if self._kind else []
        if own:
            self.forms.append(Form(InstrumentSpec, self._bench, self._place, {}, own))
        for form in self.forms:
            self._layout.addWidget(form)
        if self.isVisible():
            for form in self.forms:
                form.show()
            order_tabs(self.parentWidget() or self)
        self._ports_row.setVisible("serial_port" in fields)
        if "serial_port" in fields:
            failed = dialogs.complaint(self, "The serial ports cannot be listed")
            lane = self._workspace.workers.files
            lane.submit(links.serial_ports, done=self._offer_ports, failed=failed)

    def _choose_kind(self, title: str) -> None:
        if self._kind is None:
            self._values.data = links.link_of(self._bench.get(self._place), self._gateway)[1]
        self._kind = self._kinds.get(title)
        if self._kind:
            kept = self._kind.fields.model_fields.keys() - {"port"}
            self._values.data = {k: v for k, v in self._values.data.items() if k in kept}
            self._write()
        elif links.is_unfinished(self._bench.get(self._place), self._gateway):
            for key in ("address", "gateway"):
                self._bench.set((*self._place, key), None)
        self._build()

    def _write(self) -> None:
        if self._kind:
            for key, text in self._kind.written(self._values.data, self._gateway).items():
                self._bench.set((*self._place, key), text)

    def _offer_ports(self, ports: dict[str, str]) -> None:
        if isValid(self):
            self._port_names = ["", *ports]
            texts = [
                name if what in ("n/a", "") else f"{name}  {what}" for name, what in ports.items()
            ]
            typed = self._values.get(("serial_port",))
            chosen = self._port_names.index(typed) if typed in ports else 0
            self.ports.offer(["Choose one" if ports else "None", *texts], chosen)

    def _choose_port(self, index: int) -> None:
        if index:
            self._values.set(("serial_port",), self._port_names[index])
            self._build()
