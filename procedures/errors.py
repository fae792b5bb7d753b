"""The ways in which a procedure says no."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from ..analysis.fields import Uncertain
from .items import Spec


class RefusedError(Exception):
    """A step cannot be run as written. `key` is the setting at fault, or a key of `item`."""

    def __init__(self, key: str, message: str, item: Spec | None = None) -> None:
        super().__init__(message)
        self.key = key
        self.item = item


class MeasurementError(Exception):
    """The measurement cannot go on. The message tells the operator why."""


class LimitError(MeasurementError):
    """A source was asked for more than the bench allows."""


class StillLiveError(MeasurementError):
    """The circuit may be live although its sources are in standby, as when it keeps a charge."""


class SuspectReadingError(MeasurementError):
    """A broken circuit would read so, but a passing disturbance would too, such as an overload.

    It earns one more try. So `acquire` must be able to find a broken circuit without harm.
    """


class NoResultError(Exception):
    """The readings do not give a result, or not yet."""


class StopRequested(BaseException):
    """Not an `Exception`, so that no procedure's error handling can swallow it."""


def require(item: Spec, *keys: str) -> None:
    """Refuse a step whose budget needs calibration data that the bench file does not give."""
    for key in keys:
        if getattr(item, key) is None:
            help_text = type(item).model_fields[key].description or ""
            raise RefusedError(key, f"missing, and this procedure needs it. {help_text}", item)
        require_dof(item, key)


def require_dof(item: Spec, *keys: str) -> None:
    """Refuse a budget's input that gives no usable interval. With no keys: any of the item's."""
    for key in keys or type(item).model_fields:
        if objection := dof_objection(getattr(item, key)):
            raise RefusedError(key, objection, item)


def dof_objection(value: Any) -> str:
    if few := [one.dof for one in _estimates_in(value) if one.dof and one.dof < 1]:
        return f"dof is {few[0]:g}, and a budget needs 1 or more. Correct it, or leave it out."
    return ""


def _estimates_in(value: Any) -> Iterator[Uncertain]:
    if isinstance(value, Uncertain):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from _estimates_in(part)
    elif isinstance(value, BaseModel) and not isinstance(value, Spec):
        yield from _estimates_in(tuple(field for _, field in value))
