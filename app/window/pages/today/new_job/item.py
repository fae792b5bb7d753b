"""The second step: the customer's item. It is kept in the register, and never on the bench."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BaseModel, Field

from ......analysis.fields import Folded
from ......recording.register.records import Item
from .....register.methods import item_kinds
from ....backend.today import orders
from ....backend.today.orders import Table
from ....forms.form import Form
from ....state.field_shapes import Shape
from ....state.values import Values
from ....text.words import title_of
from ....widgets.basic import Part, column, row
from .chooser import Chooser
from .item_forms import KeysForm
from .step import Entered

_TEXTS = ("description", "maker", "model", "serial")
_USUAL_KIND = "resistor"


class _Details(BaseModel):
    kind: str
    description: str = Field(default="", description="Such as “Standard resistor”.")
    maker: str = ""
    model: str = ""
    serial: str = Field(default="", title="Serial number")
    interval: Annotated[int, Folded("Reminder")] = Field(
        default=0, ge=0, description="In months. Today then shows when it is due again."
    )


class ItemStep(Chooser):
    title, noun, keys = "Item", "item", ("keys",)

    def __init__(self, job: Entered) -> None:
        super().__init__(job)
        self._owner = 0
        self._other_keys: dict[tuple[Values, str], Table | None] = {}

    @property
    def summary(self) -> str:
        return self.job.item.title if self.job.item else ""

    def enter(self) -> None:
        def take(records: list[Item]) -> None:
            self._owner = owner
            self.offer(records, self.job.item)

        assert self.job.customer
        if (owner := self.job.customer.id) != self._owner:
            self.ask(orders.items_of, owner, done=take)
        else:
            self.take(self.record)

    def texts_of(self, record: Item) -> tuple[str, str]:
        stated = {"maker": record.maker, "model": record.model, **record.keys}
        stated |= {"interval": f"{record.interval} months"} if record.interval else {}
        nominal = stated.pop("nominal", "")
        lines = [f"{title_of(k)}: {Shape('any').write(v)}" for k, v in stated.items() if v]
        first = ", ".join(filter(None, (title_of(record.kind), str(nominal))))
        return record.title, "\n".join((first, *lines))

    def table_of(self, record: Item | None) -> Table:
        if record is None:
            return {"kind": _USUAL_KIND}
        stated = {key: getattr(record, key) for key in (*_Details.model_fields, "keys")}
        return {key: value for key, value in stated.items() if value}

    def record_of(self, table: Table) -> Item:
        stated: Any = dict.fromkeys(_TEXTS, "") | {"interval": 0, "keys": {}} | table
        return replace(self.record or Item(self._owner, ""), **stated)

    def build(self, values: Values) -> list[Part]:
        kind, kinds = values.get(("kind",)), tuple(item_kinds())
        choice = Shape("choice", options=kinds, words=tuple(map(title_of, kinds)))
        details = Form(_Details, values, (), {}, _Details.model_fields, shapes={"kind": choice})
        details.edited.connect(lambda: self._follow_kind(values, kind))
        self.forms = [((), details)]
        if kind in kinds:
            self.forms.append((("keys",), KeysForm(kind, values)))
        if self.records:
            return [form for _, form in self.forms]
        both = row(gap=24)
        for _, form in self.forms:
            both.addLayout(column(form, None), 1)
        return [both]

    def take(self, record: Any) -> None:
        self.job.item = record

    def _follow_kind(self, values: Values, before: str) -> None:
        """Each kind has its own keys. Those typed for another come back with it."""
        if (kind := values.get(("kind",))) != before:
            self._other_keys[values, before] = values.data.pop("keys", None)
            values.set(("keys",), self._other_keys.get((values, kind)))
            self.choose(self.record)
