"""Bench multimeters that speak SCPI, each with its maker's habits."""

from . import fluke, keithley, keysight

TWINS = (
    keysight.Agilent34401A,
    keysight.Keysight34460A,
    keysight.Keysight34461A,
    keysight.Keysight34465A,
    keysight.Keysight34470A,
    keithley.Keithley2000,
    keithley.Keithley2001,
    keithley.Keithley2002,
    keithley.KeithleyDMM6500,
    keithley.KeithleyDMM7510,
    fluke.Fluke8845A,
    fluke.Fluke8846A,
    fluke.Fluke8588A,
)
