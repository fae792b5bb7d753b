"""Bench multimeters that speak SCPI: one driver, and a table of models."""

from .driver import driver_for
from .models import MODELS

DRIVERS = tuple(map(driver_for, MODELS))
