"""What people type into a field. Text with one meaning is taken; text with two is asked about."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal

from ....analysis.errors import InputError
from ....analysis.quantities import conversion_factor, spell_unit
from ....analysis.tables.dates import orders_shown_by, read_moment, read_time_of_day
from .units import ANY, units_for

_LONGEST = 200
_NUMBER = re.compile(
    r"([+-]?) ?([.,]?\d(?:[\d.,'’]|[ _](?=\d))*)(?:[eE]([+-]?\d+)| ?[x×*·] ?10\^([+-]?\d+))? ?(.*)"
)
_SUPERSCRIPT = re.compile("(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([ _'’.,])\d{3})(?:\1\d{3})*")
_HEADING = re.compile(r"[^\W\d]\D{0,80}?(?:[(\[/] ?| in )([^\s()\[\]]+) ?[)\]]?")
_PREFIX_AS_POINT = re.compile(r"([+-]?\d+)([kKMG])(\d+) ?(.*)")
_PREFIX_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "µ", "milli": "m", "kilo": "k"}
_PREFIX_WORDS |= {"mega": "M", "meg": "M", "giga": "G", "gig": "G", "tera": "T", "hecto": "h"}
_NAMES = {
    "Ω": "ohm ohms ω r",
    "V": "volt volts vdc",
    "A": "amp amps ampere amperes",
    "W": "watt watts",
    "Hz": "hertz",
    "s": "sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "year": "y yr yrs year years",
    "°C": "c °c degc celsius °",
    "K": "kelvin",
    "%": "percent pct %rh rh",
    "Pa": "pascal",
}
_SYMBOLS = {word: symbol for symbol, words in _NAMES.items() for word in words.split()}
_POWERS = {"f": -15, "p": -12, "n": -9, "µ": -6, "m": -3, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15}
# Lower case that can only be milli, since nobody measures with the mega of these.
_PLAINLY_MILLI = ("ma", "mw", "mk")


def read_number(text: str) -> int | float:
    """A plain number, such as a count."""
    digits, rest = _split(text)
    if rest:
        raise InputError(f"“{text.strip()}” is not a plain number. Leave out “{rest}”.")
    number = Decimal(digits)
    if abs(number.adjusted()) > 300:
        raise InputError(f"“{text.strip()}” is out of all range. Check the exponent.")
    is_whole = "." not in digits and number == number.to_integral_value() and abs(number) < 2**63
    return int(number) if is_whole else float(number)


def read_quantity(text: str, unit: str, shown: str, offers: Sequence[str] = ()) -> tuple[str, str]:
    """The digits as typed, with a decimal point, and their unit. A bare number is in `shown`."""
    offers = offers or units_for(unit)
    if (short := _PREFIX_AS_POINT.fullmatch(text.strip())) and unit == "Ω":
        text = f"{short[1]}.{short[3]} {short[2]}{short[4]}"  # 4k7
    digits, written = _split(text)
    if not written:
        return _bare(digits, shown, offers)
    found = _unit_among(written, offers, digits) or _other_unit(written, unit, offers)
    if not found:
        choices = f"{', '.join(offers[:-1])} or {offers[-1]}" if offers[1:] else offers[0]
        advice = "Choose one from the list" if unit == ANY else f"Use {choices}"
        raise InputError(f"“{written}” is not a unit for this. {advice}.")
    return digits, found


def read_date(text: str) -> date:
    return _moment(text, "2026-03-14 or 14.03.2026").date()


def read_date_and_time(text: str) -> datetime:
    """In this computer's zone, unless the text names one."""
    moment = _moment(text, "2026-03-14 17:30")
    if ":" not in text:
        raise InputError("Add the time of day, such as 17:30.")
    return moment if moment.tzinfo else moment.astimezone()


def read_time(text: str) -> time:
    plain = re.sub(r"(?i)^(\d\d?)(?:[.h](\d\d))?(?= ?[ap]m$|$)", _with_colon, text.strip())
    if (found := read_time_of_day(plain)) is None:
        raise InputError(f"“{text.strip()}” is no time of day. Write it like 02:00.")
    return found


def pasted_values(text: str) -> list[str]:
    """The values in cells from a spreadsheet, or in a line with semicolons."""
    lines = [[c.strip() for c in re.split("[\t;]", line) if c.strip()] for line in text.split("\n")]
    lines = [cells for cells in lines if cells]
    if all(len(cells) == 2 and _is_number(cells[0]) > _is_number(cells[1]) for cells in lines):
        return [" ".join(cells) for cells in lines]  # a column of numbers and one of units
    cells = [cell for cells in lines for cell in cells]
    heading = _HEADING.fullmatch(cells[0]) if cells else None
    if heading and cells[1:] and all(map(_is_number, cells[1:])):
        return [cell if _split_loosely(cell)[-1] else f"{cell} {heading[1]}" for cell in cells[1:]]
    return [part for cell in cells for part in re.split(r"(?<=[^\d\s]), +", cell)]


def _with_colon(match: re.Match[str]) -> str:
    is_plain = match[2] or match.string[match.end() :]
    return f"{match[1]}:{match[2] or '00'}" if is_plain else match[0]


def _moment(text: str, example: str) -> datetime:
    text = " ".join(text.split())[:_LONGEST]
    refusal = InputError(f"“{text}” is not a date. Write it like {example}.")
    if not re.search(r"\d{4}", text):  # a year of two digits may be a day, or half typed
        raise refusal
    days: dict[date, datetime] = {}
    for order in sorted(orders_shown_by([text])):
        try:
            moment = read_moment(text, {order}, None)
        except InputError:
            continue
        days[moment.date()] = moment
    if len(days) > 1:
        first, second = (f"{day.day} {day:%B} ({day})" for day in list(days)[:2])
        raise InputError(f"Is it {first} or {second}? Type that, or use the calendar.")
    if not days:
        raise refusal
    return next(iter(days.values()))


def _split_loosely(text: str) -> tuple[str, ...]:
    plain = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub("^", text).replace("º", "°"))
    plain = " ".join(re.sub("[−–]", "-", plain).replace("μ", "µ").split())
    match = _NUMBER.fullmatch(plain) if len(plain) <= _LONGEST else None
    return match.groups("") if match else ()


def _is_number(text: str) -> bool:
    return bool(_split_loosely(text))


def _split(text: str) -> tuple[str, str]:
    if not (parts := _split_loosely(text)):
        raise InputError(f"“{text.strip()[:40]}” is not a number.")
    sign, written, exponent, power, rest = parts
    if len((exponent := exponent or power).lstrip("+-")) > 3:
        raise InputError(f"“{text.strip()}” is out of all range. Check the exponent.")
    return sign + _digits(written) + (f"e{exponent}" if exponent else ""), rest


def _digits(written: str) -> str:
    """With a decimal point, and without the marks between groups."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", written):
        whole, fraction = written.split(",")
        raise InputError(f"Is it {whole}.{fraction} or {whole}{fraction}? Type one of the two.")
    marks = re.findall("[.,]", written)
    point = marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
    whole, _, fraction = written.partition(point) if point else (written, "", "")
    is_sound = re.fullmatch(r"\d*", whole) or _GROUPED.fullmatch(whole)
    if not is_sound or not re.fullmatch(r"(\d{3}[ _])*\d*", fraction):
        raise InputError(f"“{written}” is not one number. Check its points, commas and spaces.")
    whole, fraction = (re.sub(r"\D", "", part) for part in (whole, fraction))
    return f"{whole or 0}.{fraction}" if fraction else whole


def _bare(digits: str, shown: str, offers: Sequence[str]) -> tuple[str, str]:
    if not shown:
        raise InputError("Choose its unit.")
    exponent = int(digits.partition("e")[2] or 0)
    # "1e9" beside GΩ, or "1e-6" beside ppm, names the prefix again and does not multiply it.
    if abs(exponent) >= 6:
        prefix = _POWERS.get(shown[0], 0) if shown[1:] in offers else 0
        if prefix * exponent > 0:
            return digits, shown[1:]
        if shown[:3] in ("ppm", "ppb") and exponent < 0:
            return f"{Decimal(digits).scaleb(6 if shown[:3] == 'ppm' else 9):f}", shown
    return digits, shown


def _spelt(written: str) -> str:
    """With symbols in place of words. The case of a prefix is kept."""
    word = written.replace(" ", "")
    if word.lower() in _SYMBOLS:
        return _SYMBOLS[word.lower()]
    for name, prefix in _PREFIX_WORDS.items():
        rest = word[len(name) :]
        if word.lower().startswith(name):
            return prefix + ("Ω" if rest.lower() == "hm" else _spelt(rest) if rest else "")
    prefix = "µ" if word[:1] in ("u", "U", "Μ") else word[:1]
    if len(word) > 2 and word[1:].lower() in _SYMBOLS:
        return prefix + _SYMBOLS[word[1:].lower()]
    return prefix + word[1:].replace("ω", "Ω")


def _key(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).replace("^", "").replace("°C", "K").casefold()


def _unit_among(written: str, offers: Sequence[str], digits: str) -> str:
    above, slash, below = written.partition("/")
    spelt = _spelt(above) + slash + (_spelt(below) if below.strip() != "a" else "year")
    if spelt in offers and written != "MOHM":
        return spelt
    bases = [offer for offer in offers if any(other[1:] == offer for other in offers)]
    letter = spelt.casefold() in {prefix.casefold() for prefix in _POWERS}
    if letter and len(bases) == 1 and spelt.upper() not in offers:
        if spelt == "m" and "min" in offers:
            raise InputError(f"Is it {digits} ms or {digits} min? Type one of the two.")
        if (spelt := spelt + bases[0]) in offers:
            return spelt
    close = [offer for offer in offers if _key(offer) == _key(spelt)]
    if not close:
        return ""
    base = close[0][1:]
    if spelt[0] in "mM" and base in offers and spelt not in _PLAINLY_MILLI:
        if spelt[1:] == base and spelt not in offers:
            size = "mega" if spelt[0] == "M" else "milli"
            raise InputError(f"{spelt} is {size}. Did you mean {close[0]}? Choose it in the list.")
        raise InputError(f"Is it m{base} (milli) or M{base} (mega)? Choose the unit in the list.")
    if spelt[0] in "pP" and base in offers and spelt[0] != close[0][0]:
        raise InputError(f"Is it p{base} (pico) or P{base} (peta)? Choose the unit in the list.")
    return close[0] if len(close) == 1 else ""


def _other_unit(written: str, unit: str, offers: Sequence[str]) -> str:
    """One that the list lacks and the file's reader knows, such as µΩ/Ω."""
    spelt = "/".join(map(_spelt, written.split("/")))
    wanted = {"" if offer in ("ppb", "ppm", "%") else unit for offer in offers}
    for candidate in (spell_unit(written), spelt):
        try:
            if unit == ANY and conversion_factor(candidate, "V") != 0:
                return candidate
            if any(conversion_factor(candidate, one) for one in wanted):
                return candidate
        except InputError:
            continue
    return ""
