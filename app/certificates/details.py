"""What a certificate needs beyond the session: the laboratory file and the order file."""

import unicodedata
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from ...analysis.errors import InputError
from ...analysis.fields import Model, PathOf
from ...analysis.statement.capabilities import Capability
from ...analysis.toml_file import TomlFile, load_toml
from ...recording.session import Header
from ..files import EXAMPLES
from ..numbering import DEFAULT_PATTERN, check_pattern

LABORATORY_FILE = "laboratory.toml"


def _as_text(written: Any) -> Any:
    """A list is lines, and a number such as a serial number may come without its quotes."""
    if isinstance(written, list) and all(isinstance(line, str) for line in written):
        return "\n".join(written)
    return str(written) if type(written) is int else written


def tidy(text: str) -> str:
    lines = unicodedata.normalize("NFC", text).splitlines()
    return "\n".join(filter(None, (" ".join(line.split()) for line in lines)))


def _country(text: str) -> str:
    if text and not (len(text) == 2 and text.isascii() and text.isalpha()):
        raise ValueError(f'{text!r} is no ISO 3166 code. Write two letters, such as "TR".')
    return text.upper()


def _two(written: Any) -> Any:
    if written is None or written in (2, "2"):
        return written and 2
    raise ValueError("it can only be 2, which is for 95.45 %. Without it, U is for 95 %.")


Text = Annotated[str, BeforeValidator(_as_text), AfterValidator(tidy)]
_WordingFile = Annotated[str, PathOf("All files (*)")]


class Contact(Model):
    name: Text = ""
    """The name, as a certificate prints it."""
    address: Text = ""
    """The postal address, line by line."""
    country: Annotated[Text, AfterValidator(_country)] = ""
    """Its two letters by ISO 3166."""
    email: Text = ""
    """The e-mail address."""
    phone: Text = ""
    """The telephone number."""


class Authoriser(Model):
    name: Text = ""
    """Who authorises certificates."""
    function: Text = ""
    """That person's function, such as "Technical manager"."""


class Laboratory(Contact):
    example: StrictBool = False
    """True while the details are made up. Then they serve only simulated sessions."""
    accreditation: Text = ""
    """The accreditation or recognition under which certificates are issued."""
    traceability: Text = ""
    """How the laboratory's results are traceable to the SI."""
    authoriser: Authoriser = Authoriser()
    """The person who authorises certificates."""
    methods: dict[str, Text] = Field(default_factory=dict)
    """For each procedure, the laboratory's own document that describes it."""
    number_pattern: Annotated[str, AfterValidator(check_pattern)] = DEFAULT_PATTERN
    """How certificates are numbered, such as "C-{year}-{number:04}"."""
    coverage_factor: Annotated[Literal[2] | None, BeforeValidator(_two)] = None
    """2 states U for 95.45 %, as EA-4/02 does. Without it, U is for 95 %."""
    capabilities: list[Capability] = Field(default_factory=list, max_length=1000)
    """The laboratory's CMCs. No U is stated below them, and other points are not accredited."""
    logo: Annotated[str, PathOf("Pictures (*.png *.jpg *.jpeg)")] = ""
    """A PNG or JPEG file of up to 2 MB, for the head of a certificate."""
    wording: _WordingFile = ""
    """A file with the certificate's fixed text, such as in another language."""
    budgets: StrictBool | None = None
    """Whether certificates show uncertainty budgets. By default, those with up to 4 results do."""


class ItemDetails(Model):
    description: Text = ""
    """What it is, such as "Standard resistor, 10 kΩ"."""
    manufacturer: Text = ""
    """Who made it."""
    model: Text = ""
    """The maker's name for its type."""
    serial: Text = ""
    """Its serial number."""
    condition: Text = ""
    """Its state on receipt."""


class ForResults(Model):
    """A part of an order that holds for some of the results."""

    result: Text = ""
    """The name of a result or an item; by default every result."""
    run: int | None = Field(default=None, ge=1)
    """Only the results of this run, counted from 1."""


class Requirement(ForResults):
    specification: Text = Field(min_length=1)
    """what the limits come from, such as specification = "The maker's data sheet"."""
    rule: Literal["simple", "guard-band", "non-binary"]
    """the decision rule agreed with the customer: "simple", "guard-band" or "non-binary"."""
    nominal: str | None = None
    """The value that the tolerance lies about."""
    tolerance: str | None = None
    """The largest departure allowed, such as "50 ppm" or "100 kΩ"."""
    lower: str | None = None
    """The lowest value allowed."""
    upper: str | None = None
    """The highest value allowed."""

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if bool(self.tolerance) == bool(self.lower or self.upper) or (
            self.nominal and not self.tolerance
        ):
            raise ValueError("give either nominal with tolerance, or lower, upper or both.")
        return self


class Declared(ForResults):
    U: str
    """A larger U than was evaluated, for k = 2: such as "30 ppm" or "2 µV"."""


class Previous(ForResults):
    value: str
    """The value on the item's last certificate, such as "10.000042 kΩ"."""
    calibrated: date | None = None
    """The date of that calibration."""
    certificate: Text = ""
    """The number of that certificate."""


class Order(Model):
    example: StrictBool = False
    """True while the details are made up. Then they serve only simulated sessions."""
    number: Text = ""
    """The certificate's number; by default the register's next one."""
    received: date | None = None
    """The day on which the items arrived."""
    issued: date | None = None
    """The date of issue; by default today."""
    due: date | None = None
    """The date of the next calibration, only where the customer has agreed to one."""
    replaces: Text = ""
    """The number of a certificate that this one replaces."""
    location: Text = ""
    """Where the calibration was done, if not at the laboratory."""
    operator: Text = ""
    """Who did the calibration."""
    remarks: Text = ""
    """Further text for the certificate."""
    justification: Text = ""
    """Why results with flags may be certified."""
    combine: StrictBool = False
    """State one mean for each point that was measured more than once."""
    budgets: StrictBool | None = None
    """Whether to show uncertainty budgets; by default as the laboratory does."""
    wording: _WordingFile = ""
    """A file with the certificate's fixed text; by default the laboratory's."""
    customer: Contact = Contact()
    """Whose items they are."""
    items: dict[str, ItemDetails] = Field(default_factory=dict)
    """What the certificate says of each item."""
    conformity: list[Requirement] = Field(default_factory=list)
    """The limits that results are judged against."""
    declared: list[Declared] = Field(default_factory=list)
    """Uncertainties that are stated larger than they were evaluated."""
    previous: list[Previous] = Field(default_factory=list)
    """Earlier values; by default those that the bench knew."""


def read_details(path: Path, model: Any, simulated: bool) -> tuple[Any, TomlFile]:
    """A `Laboratory` or an `Order`, with its file."""
    file = TomlFile.read(path)
    details = file.validate(model, file.data)
    if details.example and not simulated:
        raise file.error(
            ("example",),
            "made-up details cannot stand on a real certificate. Write your own, and remove this "
            "line.",
        )
    return details, file


def find_laboratory_file(session_path: Path, header: Header) -> Path:
    """The one that the bench file names, or else the nearest laboratory.toml."""
    bench_folder = Path(header.bench_path.replace("\\", "/")).parent
    named = str(_bench_keys(header).get("laboratory_file", "")).replace("\\", "/")
    here = session_path.absolute().parent
    if named:
        # The bench's path was noted from the folder that the run was started in.
        starts = (Path(), here, here.parent)
        candidates = [start / bench_folder / named for start in starts]
    else:
        candidates = [folder / LABORATORY_FILE for folder in _near(here, bench_folder)]
    if found := next((path for path in candidates if path.is_file()), None):
        return found
    if header.simulated:
        return EXAMPLES / LABORATORY_FILE
    raise InputError(
        f"{session_path}: a certificate needs the laboratory's name, address, country, "
        f"traceability and authoriser, and there is no {candidates[0]}. Name that file with "
        "--laboratory; `metrobench init` writes an example."
    )


def _near(session_folder: Path, bench_folder: Path) -> Iterator[Path]:
    for folder in (session_folder, bench_folder.absolute()):
        yield from (folder, folder.parent)
    yield Path()


def _bench_keys(header: Header) -> dict[str, Any]:
    try:
        return load_toml(header.bench_text)
    except ValueError:
        return {}
