"""A budget as a TOML file: model equations and named inputs."""

import contextlib
import itertools
import math
import statistics
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, StrictFloat

from ..errors import InputError, suggest
from ..fields import Model, Ratio
from ..quantities import conversion_factor, in_base_units, spell_unit, split_quantity
from ..toml_file import TomlFile
from .dimensions import Powers, dimension_of, dimension_text
from .equation import Equation, is_name, parse_equation, plain_name
from .problem import DIVISORS, MOST_INPUTS, Distribution, Input, Output, Problem, distribution_named

Written = Annotated[str, BeforeValidator(lambda v: repr(v) if type(v) in (int, float) else v)]
Lines = Annotated[list[str], BeforeValidator(lambda v: v.splitlines() if isinstance(v, str) else v)]
_LARGEST_DIFFERENCE_IN_KELVIN = 150


class InputSpec(Model):
    description: str = ""
    value: Written | None = None
    unit: str = ""
    readings: list[Written] | None = Field(default=None, min_length=2)
    u: Written | None = None
    U: Written | None = None
    k: StrictFloat | None = Field(default=None, ge=1)
    half_width: Written | None = None
    distribution: str | None = None
    dof: StrictFloat = Field(default=math.inf, ge=1, allow_inf_nan=True)


class CorrelationSpec(Model):
    between: list[str] = Field(min_length=2)
    """the inputs' names, such as ["V", "I"]."""
    r: StrictFloat | None = Field(default=None, ge=-1, le=1)


class BudgetSpec(Model):
    name: str = ""
    model: Lines = Field(min_length=1, max_length=200)
    """the equation, such as "R = V / I"."""
    unit: str | None = None
    results: dict[str, str] | None = Field(default=None, min_length=1, max_length=20)
    probability: Ratio = Field(default=0.95, ge=0.5, lt=1)
    k: StrictFloat | None = Field(default=None, ge=1)
    inputs: dict[str, InputSpec] = Field(min_length=1, max_length=MOST_INPUTS)
    """a table such as [inputs.V] for each input."""
    correlations: list[CorrelationSpec] = []  # noqa: RUF012


def read_model(path: Path) -> Problem:
    file = TomlFile.read(path)
    spec = file.validate(BudgetSpec, file.data)
    inputs: dict[str, Input] = {}
    for key, stated in spec.inputs.items():
        with _at(file, "inputs", key):
            name = plain_name(key)
            if not is_name(name) or name in inputs:
                raise InputError("needs a name of its own, of letters, digits and _.")
            inputs[name] = _input(name, stated)
    with _at(file, "inputs"):
        _check_temperatures(list(inputs.values()))
    equations: list[Equation] = []
    dimensions = {name: _powers(one.unit) for name, one in inputs.items()}
    with _at(file, "model"):
        for text in filter(None, (line.partition("#")[0].strip() for line in spec.model)):
            equations.append(parse_equation(text, dimensions))
            dimensions[equations[-1].name] = dimension_of(equations[-1], dimensions)
        if not equations:
            raise InputError('holds no equation. Write one like "R = V / I".')
    with _at(file, "results" if spec.results else "unit"):
        has_units = any(one.unit for one in inputs.values())
        outputs = _outputs(spec, equations, dimensions if has_units else None)
    problem = Problem(
        name=spec.name or path.stem,
        inputs=tuple(inputs.values()),
        outputs=outputs,
        equations=tuple(equations),
        correlations=_correlations(file, spec),
        probability=spec.probability,
        k=spec.k,
        notes=_unused(list(inputs), equations, outputs),
    )
    for group in problem.groups:
        if np.linalg.eigvalsh(problem.correlation_matrix[np.ix_(group, group)])[0] < -1e-9:
            raise file.error(
                ["correlations"],
                f"no quantities can be correlated as {problem.names(group)} are said to be (the "
                "matrix is not positive semi-definite). Check the signs, and add missing pairs.",
            )
    return problem


@contextlib.contextmanager
def _at(file: TomlFile, *place: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.error(place, str(error)) from None


def _input(name: str, spec: InputSpec) -> Input:
    if (spec.value is None) == (spec.readings is None):
        raise InputError("give either a value or readings.")
    forms = [form for form in ("u", "U", "half_width", "readings") if getattr(spec, form)]
    if len(forms) > 1 or (spec.U is None) != (spec.k is None):
        raise InputError("state the uncertainty once: as u, U with k, half_width or readings.")
    unit = _unit_of(spec)
    scale = float(in_base_units(unit)[0]) if unit else 1.0
    if spec.readings:
        if spec.distribution or math.isfinite(spec.dof):
            raise InputError("readings give their own distribution and dof. Remove those keys.")
        values = _readings(spec)
        u = statistics.stdev(values) / math.sqrt(len(values))
        mean = statistics.mean(values)
        return Input(name, mean, u, "t", len(values) - 1, unit, scale, spec.description)
    value = _number(spec.value or "0", unit, spec.unit)
    distribution = _distribution(spec, bool(forms))
    u = _spread(getattr(spec, forms[0]), value, unit, spec.unit) if forms else 0.0
    u /= DIVISORS[distribution] if spec.half_width else spec.k or 1
    return Input(name, value, u, distribution, spec.dof, unit, scale, spec.description)


def _unit_of(spec: InputSpec) -> str:
    """That which is stated, or the value's. A value of plain 0 takes that of its uncertainty."""
    number, unit = split_quantity(spec.readings[0] if spec.readings else spec.value or "0")
    spread = spec.u or spec.U or spec.half_width
    if not unit and not number and spread:
        unit = split_quantity(spread)[1]
    return spell_unit(spec.unit or unit)


def _readings(spec: InputSpec) -> list[float]:
    return [_number(written, _unit_of(spec), spec.unit) for written in spec.readings or ()]


def _number(written: str, unit: str, unit_of_bare: str) -> float:
    number, own = split_quantity(written)
    if number and unit and not (own or unit_of_bare):
        raise InputError(f'{written} has no unit. Write it like "{written} {unit}".')
    if {own, unit} == {"K", "°C"} and number > _LARGEST_DIFFERENCE_IN_KELVIN:
        raise InputError(f"'{written}' is not in {unit}. Give temperatures on one scale.")
    factor = conversion_factor(spell_unit(own), unit) if own else Decimal(1)
    if factor is None:
        raise InputError(f"'{written}' does not go with a value in {unit or 'no unit'}.")
    if not abs(value := float(number * factor)) < 1e100:
        raise InputError(f"'{written}' is too large. Check the exponent.")
    return value


def _spread(written: str, value: float, unit: str, unit_of_bare: str) -> float:
    """A ratio is relative to the value, unless the value is itself written as one, or is zero."""
    number, own = split_quantity(written.lstrip("± "))
    if number < 0:
        raise InputError(f"the uncertainty {written} is negative. Give its size.")
    ratio = conversion_factor(spell_unit(own), "") if own else None
    if ratio is None or (unit and conversion_factor(unit, "") is not None):
        return _number(written.lstrip("± "), unit, unit_of_bare)
    if not value:
        raise InputError(f"{written} of a value of zero is nothing. Give it in {unit}.")
    if not unit and abs(value) != 1:
        raise InputError(
            f"{written} may be relative to {value:g} or not. Write the uncertainty as a plain "
            f"number: {float(number * ratio) * abs(value):g} if it is, "
            f"{float(number * ratio):g} if not."
        )
    return abs(value) * float(number * ratio)


def _distribution(spec: InputSpec, is_uncertain: bool) -> Distribution:
    if not is_uncertain and (spec.distribution or math.isfinite(spec.dof)):
        raise InputError("the uncertainty is missing. Add u, U with k, or half_width.")
    named = distribution_named(spec.distribution or ("rect" if spec.half_width else "normal"))
    if spec.half_width and named not in DIVISORS:
        raise InputError(f"a {named} distribution has no half_width. Give u, or U with k.")
    if spec.U and named in DIVISORS:
        raise InputError(f"a {named} distribution has no U. Give half_width or u.")
    if named == "t" and math.isinf(spec.dof):
        raise InputError("a t distribution needs its degrees of freedom. Add dof.")
    return named


def _check_temperatures(inputs: list[Input]) -> None:
    absolute = [i.name for i in inputs if i.unit == "K" and i.value > _LARGEST_DIFFERENCE_IN_KELVIN]
    celsius = [i.name for i in inputs if i.unit == "°C" and i.value]
    if absolute and celsius:
        raise InputError(
            f"{absolute[0]} is in K and {celsius[0]} in °C, and no 273.15 K is added for you. "
            "Give temperatures on one scale."
        )


def _powers(unit: str) -> Powers:
    return in_base_units(unit)[1] if unit else {}


def _outputs(
    spec: BudgetSpec, equations: list[Equation], dimensions: dict[str, Powers] | None
) -> tuple[Output, ...]:
    """Where no input has a unit, a result's unit is a mere label."""
    if spec.results and spec.unit is not None:
        raise InputError("give either unit or results, which has a unit for each.")
    names, outputs = [equation.name for equation in equations], []
    for key, written in (spec.results or {names[-1]: spec.unit or ""}).items():
        name, unit = plain_name(key), spell_unit(written)
        if name not in names:
            raise InputError(f"no equation gives '{name}'. {suggest(name, names)}")
        if dimensions and dimensions[name] != _powers(unit):
            raise InputError(
                f"the model gives {name} as {dimension_text(dimensions[name])}, which is not "
                f"{unit or 'a pure number'}. State its unit, or check the inputs' units."
            )
        outputs.append(Output(name, unit, float(in_base_units(unit)[0]) if dimensions else 1.0))
    return tuple(outputs)


def _correlations(file: TomlFile, spec: BudgetSpec) -> dict[tuple[int, int], float]:
    names, inputs = [plain_name(key) for key in spec.inputs], list(spec.inputs.values())
    found: dict[tuple[int, int], float] = {}
    for number, stated in enumerate(spec.correlations):
        with _at(file, "correlations", number):
            for name in stated.between:
                if plain_name(name) not in names:
                    raise InputError(f"'{name}' is no input. {suggest(name, names)}")
            positions = sorted(names.index(plain_name(name)) for name in stated.between)
            for a, b in itertools.combinations(positions, 2):
                if a == b or (a, b) in found:
                    raise InputError(f"{names[a]} with {names[b]} stands twice. Remove one.")
                found[a, b] = _observed(inputs[a], inputs[b]) if stated.r is None else stated.r
    return found


def _observed(one: InputSpec, other: InputSpec) -> float:
    """The correlation of readings that were taken together (GUM 5.2.3)."""
    if not (one.readings and other.readings and len(one.readings) == len(other.readings)):
        raise InputError("give r, or as many readings of each input, taken together.")
    first, second = _readings(one), _readings(other)
    return statistics.correlation(first, second) if len({*first}) > 1 < len({*second}) else 0.0


def _unused(
    inputs: list[str], equations: list[Equation], outputs: tuple[Output, ...]
) -> tuple[str, ...]:
    used = {output.name for output in outputs}
    for equation in reversed(equations):
        if equation.name in used:
            used |= equation.uses
    return tuple(f"No result uses the input {name}." for name in inputs if name not in used)
