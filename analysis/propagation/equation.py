"""A model equation. It is parsed into steps of arithmetic, and never run as code."""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, suggest

T = TypeVar("T")
LONGEST_EQUATION = 5000


@dataclass(frozen=True)
class Operation:
    name: str
    compute: np.ufunc
    slopes: Callable[..., tuple[Any, ...]]
    """The partial derivatives, given the arguments."""


def _by_name(*operations: Operation) -> dict[str, Operation]:
    return {operation.name: operation for operation in operations}


ARITHMETIC = _by_name(
    Operation("+", np.add, lambda a, b: (1, 1)),
    Operation("-", np.subtract, lambda a, b: (1, -1)),
    Operation("*", np.multiply, lambda a, b: (b, a)),
    Operation("/", np.divide, lambda a, b: (1 / b, -a / b / b)),
    Operation("^", np.power, lambda a, b: (b * a ** (b - 1), a**b * np.log(a))),
    Operation("negative", np.negative, lambda a: (-1,)),
)
FUNCTIONS = _by_name(
    Operation("sqrt", np.sqrt, lambda a: (0.5 / np.sqrt(a),)),
    Operation("abs", np.abs, lambda a: (a / abs(a),)),
    Operation("exp", np.exp, lambda a: (np.exp(a),)),
    Operation("ln", np.log, lambda a: (1 / a,)),
    Operation("log10", np.log10, lambda a: (1 / (a * math.log(10)),)),
    Operation("sin", np.sin, lambda a: (np.cos(a),)),
    Operation("cos", np.cos, lambda a: (-np.sin(a),)),
    Operation("tan", np.tan, lambda a: (np.cos(a) ** -2,)),
    Operation("asin", np.arcsin, lambda a: ((1 - a * a) ** -0.5,)),
    Operation("acos", np.arccos, lambda a: (-((1 - a * a) ** -0.5),)),
    Operation("atan", np.arctan, lambda a: (1 / (1 + a * a),)),
    Operation("sinh", np.sinh, lambda a: (np.cosh(a),)),
    Operation("cosh", np.cosh, lambda a: (np.sinh(a),)),
    Operation("tanh", np.tanh, lambda a: (np.cosh(a) ** -2,)),
    Operation("atan2", np.arctan2, lambda y, x: (x / (x * x + y * y), -y / (x * x + y * y))),
    Operation("hypot", np.hypot, lambda a, b: (a / np.hypot(a, b), b / np.hypot(a, b))),
)
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "^": "**"})
_POWERS = str.maketrans({"²": "^2", "³": "^3"})
_CONSTANTS = {"pi": math.pi, "π": math.pi}
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")

Step = float | str | Operation
"""In postfix order: a number, a quantity's name, or what is done with the last ones."""


@dataclass(frozen=True)
class Equation:
    name: str
    steps: tuple[Step, ...]

    @property
    def uses(self) -> set[str]:
        return {step for step in self.steps if isinstance(step, str)}

    def fold(
        self,
        quantities: Mapping[str, T],
        number: Callable[[float], T],
        apply: Callable[[Operation, Sequence[T]], T],
    ) -> T:
        """Work the equation through, on values, derivatives or dimensions."""
        stack: list[T] = []
        for step in self.steps:
            if isinstance(step, Operation):
                count = step.compute.nin
                stack[-count:] = [apply(step, stack[-count:])]
            else:
                stack.append(quantities[step] if isinstance(step, str) else number(step))
        return stack[0]


def plain_name(name: str) -> str:
    """One spelling for names that look alike, such as those with either µ."""
    return unicodedata.normalize("NFKC", name).strip()


def is_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def parse_equation(text: str, known: Collection[str]) -> Equation:
    """Such as "R = V / I". Without a left side the quantity is called y."""
    if len(text) > LONGEST_EQUATION:
        raise InputError(f"longer than {LONGEST_EQUATION} characters. Split it into several.")
    left, _, right = plain_name(text.translate(_POWERS)).translate(_TYPESET).rpartition("=")
    name = left.strip() or "y"
    if not is_name(name):
        raise InputError(f"'{text}' does not start with a name. Write it like \"R = V / I\".")
    if name in known:
        raise InputError(f"'{name}' is defined twice. Give this equation another name.")
    # With a prefix, a quantity may be called lambda or in.
    source = _NAME.sub(lambda match: f"_{match[0]}", " ".join(right.split()))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
        return Equation(name, tuple(_steps(tree.body, known)))
    except InputError:
        raise
    except (SyntaxError, ValueError, OverflowError):
        raise InputError(
            f"'{text}' is no equation. Check its brackets, and write each product with *."
        ) from None
    except (RecursionError, MemoryError):
        raise InputError("is nested too deeply. Split it into several equations.") from None


def _steps(node: ast.expr, known: Collection[str]) -> Iterator[Step]:
    match node:
        case ast.Constant(value=int() | float() as number):
            yield float(number)
        case ast.Name(id=prefixed):
            name = prefixed[1:]
            if name not in known and name not in _CONSTANTS:
                raise InputError(f"'{name}' is no input or earlier result. {suggest(name, known)}")
            yield name if name in known else _CONSTANTS[name]
        case ast.UnaryOp(op=ast.UAdd() | ast.USub()):
            yield from _steps(node.operand, known)
            yield from [ARITHMETIC["negative"]] * isinstance(node.op, ast.USub)
        case ast.BinOp() if type(node.op) in _SIGNS:
            yield from _steps(node.left, known)
            yield from _steps(node.right, known)
            yield ARITHMETIC[_SIGNS[type(node.op)]]
        case ast.Call(func=ast.Name(id=prefixed), keywords=[]):
            function = _function(prefixed[1:], len(node.args))
            for argument in node.args:
                yield from _steps(argument, known)
            yield function
        case _:
            raise InputError(
                "only numbers with a decimal point, names, + - * / ^, brackets and functions "
                f"may stand in an equation. The functions: {', '.join(FUNCTIONS)}."
            )


def _function(name: str, arguments: int) -> Operation:
    if name == "log":
        raise InputError("log may mean two things. Write ln or log10.")
    if name not in FUNCTIONS:
        raise InputError(f"'{name}' is no function; a product needs *. {suggest(name, FUNCTIONS)}")
    if arguments != FUNCTIONS[name].compute.nin:
        raise InputError(
            f"{name} takes {FUNCTIONS[name].compute.nin} argument(s), not {arguments}."
        )
    return FUNCTIONS[name]
