"""The first step: whose item it is."""

from dataclasses import asdict
from typing import Annotated, Any

from pydantic import BaseModel, Field

from ......analysis.fields import LongText
from ......recording.register.records import Customer
from ....backend.today import orders
from ....backend.today.orders import Table
from ....forms.form import Form
from ....state.values import Values
from ....widgets.basic import Part
from .chooser import Chooser


class _Details(BaseModel):
    name: str = Field(default="", description="As the certificate shall print it.")
    address: Annotated[str, LongText()] = ""
    country: str = Field(default="", description="Two letters, such as TR.")
    email: str = Field(default="", title="E-mail")
    phone: str = ""


class CustomerStep(Chooser):
    title, noun = "Customer", "customer"
    _is_read = False

    @property
    def summary(self) -> str:
        return self.job.customer.name if self.job.customer else ""

    def enter(self) -> None:
        def take(records: list[Customer]) -> None:
            self._is_read = True
            self.offer(records, self.job.customer)

        if not self._is_read:
            self.ask(orders.customers_of, done=take)

    def texts_of(self, record: Customer) -> tuple[str, str]:
        rest = (record.address, record.country, record.email, record.phone)
        return record.name, "\n".join(filter(None, rest)) or "No address is entered."

    def table_of(self, record: Customer | None) -> Table:
        return {k: v for k, v in asdict(record).items() if v and k != "id"} if record else {}

    def record_of(self, table: Table) -> Customer:
        return Customer(**{"name": ""} | table, id=self.record.id if self.record else 0)

    def build(self, values: Values) -> list[Part]:
        self.forms = [((), form := Form(_Details, values, (), {}))]
        return [form]

    def take(self, record: Any) -> None:
        job = self.job
        job.customer = record
        if job.item and not (record and job.item.customer == record.id):
            job.item = None
