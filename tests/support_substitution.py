"""Judges runs that compare two resistors."""

import math
import tomllib

import numpy as np

from support import edit


def score(run):
    (result,) = run.results
    return (result["value"] - run.truths[result["name"]]) / result["u"]


def method_score(run, without):
    """The score of a careless procedure, which lacks the lines with these words."""
    (result,) = run.results
    kept = [line for line in result["budget"] if without not in line["quantity"]]
    lacking = [line for line in result["budget"] if line not in kept]
    value = result["value"] - sum(line["value"] * line["sensitivity"] for line in lacking)
    u = math.hypot(*(line["contribution"] for line in kept))
    return (value - run.truths[result["name"]]) / u


def blocks_alone(time, side, block, readings):
    """The ratio from a line in time through each block, with no look at the whole run."""
    steps = []
    for rows in (block == number for number in np.unique(block)):
        design = np.column_stack((np.ones(rows.sum()), time[rows], side[rows] > 0))
        steps.append(np.linalg.lstsq(design, np.log(readings[rows]), rcond=None)[0][2])
    return math.exp(np.mean(steps))


def with_a_second_reference(bench, roles):
    """On a scanner that switches four terminals at once."""
    first = tomllib.loads(bench.read_text("utf-8"))["standards"]["S10K"]
    value = {"value": "9.99991 kΩ", "U": "0.03 ppm", "k": 2}
    edit(bench, "standards.S2", **first | {"value": value, "channel": 2, "current_channel": None})
    edit(bench, "instruments.scanner", four_terminal=True)
    edit(bench, roles, second_reference="S2")
