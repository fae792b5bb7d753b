"""What something with one time constant has taken up of a quantity that was logged."""

import math

import numpy as np

from ..type_a import Floats


def lagged(times: Floats, values: Floats, lag: float) -> Floats:
    """At each of the times. It begins in step with the first value, and the log is a polygon."""
    behind = [0.0]
    for seconds, change in zip(np.diff(times).tolist(), np.diff(values).tolist(), strict=True):
        part = max(seconds, 0.0) / lag
        behind.append(
            behind[-1] * math.exp(-part) + change * (-math.expm1(-part) / part if part else 1)
        )
    return values - np.array(behind)
