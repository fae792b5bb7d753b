"""A hierarchical model's posterior, on a grid that is refined in μ until its integral is steady."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ..entries import Floats
from .effects import Effects, Result

TOLERANCE = 1e-3
"""Between Simpson's rule on a panel and on its halves. The error is about a fifteenth of that."""
_MOST_HALVINGS = 30
_NUMBERS_AT_ONCE = 200_000
_FINE, _COARSE = np.array([1, 4, 2, 4, 1]) / 12, np.array([1, 0, 4, 0, 1]) / 6


class Posterior:
    """The values come with their median at 0 and a standard deviation of 1. μ = width × sinh t."""

    def __init__(
        self, results: Sequence[Result], effects: Effects, width: float, marks: Floats
    ) -> None:
        """`marks` are where the posterior may have a narrow peak; the outermost end the grid."""
        self.results, self.effects, self._width = results, effects, width
        self._rows: dict[float, tuple[float, Floats, Floats]] = {}
        ends = np.arcsinh(marks / width)
        regular = np.arange(math.ceil(ends.min() / 2.5), ends.max() / 2.5) * 2.5
        self._t = self._refined(np.unique(np.append(ends, regular).round(3)).astype(float))
        self.mu = width * np.sinh(self._t)
        rows = (self._rows[t] for t in self._t.tolist())
        heights, shapes, tails = map(np.array, zip(*rows, strict=True))
        self._lengths = np.diff(self._t[::2])
        weights = np.zeros(len(self._t))
        weights[1::2] = 4 * self._lengths / 6
        weights[:-1:2] += self._lengths / 6
        weights[2::2] += self._lengths / 6
        heights = np.exp(heights - heights.max())
        heights /= weights @ heights
        self._density = heights[:, None, None] * shapes
        self.mass: Floats = weights[:, None, None] * self._density
        """By μ, slant and τ."""
        self.tails: Floats = (weights * heights) @ tails
        """The mass of each ν."""
        pieces = (self._density[:-1:2] + 4 * self._density[1::2] + self._density[2::2]) / 6
        pieces *= self._lengths[:, None, None]
        self._before = pieces.cumsum(axis=0) - pieces

    def below(self, value: float) -> Floats:
        """By τ, the probability that the consensus value lies below this."""
        t = np.arcsinh((value - self.effects.shifts) / self._width).clip(self._t[0], self._t[-1])
        piece = np.searchsorted(self._t[2:-1:2], t)
        slant, tau = np.arange(len(t))[:, None], np.arange(t.shape[1])
        length = self._lengths[piece]
        q = (t - self._t[2 * piece]) / length
        first, middle, last = (self._density[2 * piece + k, slant, tau] for k in range(3))
        # The integral of the parabola through the piece's three points.
        slope, bend = 4 * middle - 3 * first - last, 2 * (first - 2 * middle + last)
        partial = length * q * (first + q * (slope / 2 + q * bend / 3))
        return (self._before[piece, slant, tau] + partial).sum(axis=0)

    def tau_quantiles(self, probabilities: Sequence[float]) -> Floats:
        """Between the nodes, the density's logarithm is taken as a cubic."""
        mass = self.mass.sum(axis=(0, 1))
        logs = np.pad(np.log(np.maximum(mass, 1e-30)), 2, mode="symmetric")
        edges = np.linspace(0, len(mass) - 1, 32 * len(mass))
        places = (edges[1:] + edges[:-1]) / 2 + 1.5
        node, q = places.astype(int), places % 1
        a, b, c, d = (logs[node + k] for k in (-1, 0, 1, 2))
        bend = (2 - q) * (a - 2 * b + c) + (1 + q) * (b - 2 * c + d)
        below = np.append(0.0, np.exp(b + q * (c - b) - q * (1 - q) * bend / 6).cumsum())
        t = np.interp(probabilities, below / below[-1], edges) * self.effects.step
        return self.effects.knee * np.sinh(t)

    def _refined(self, edges: Floats) -> Floats:
        t = edges
        for _ in range(_MOST_HALVINGS):
            t = _halved(_halved(edges))
            self._evaluate([one for one in t.tolist() if one not in self._rows])
            heights = np.array([self._rows[one][0] for one in t])
            shapes = np.array([self._rows[one][1].sum(axis=1) for one in t])
            places = 4 * np.arange(len(edges) - 1)[:, None] + np.arange(5)
            panels = (np.exp(heights - heights.max())[:, None] * shapes)[places]
            panels *= np.diff(edges)[:, None, None]
            mass, mu = panels.sum(axis=2) * _FINE, self._width * np.sinh(t)[places]
            squares = (mu - np.average(mu, weights=mass)) ** 2
            # A far tail with little mass may still hold much of the variance.
            panels *= 1 + squares[..., None] / (np.average(squares, weights=mass) + 1e-200)
            errors = np.abs((_FINE - _COARSE) @ panels).sum(axis=1)
            rough = errors > TOLERANCE * mass.sum()
            if not rough.any():
                break
            edges = np.sort(np.concatenate([edges, t[2::4][rough]]))
        return t

    def _evaluate(self, nodes: Sequence[float]) -> None:
        effects, mean = self.effects, np.mean([result.x for result in self.results])
        sigmas = max(len(result.sigma) for result in self.results)
        size = max(effects.log_prior.size, len(effects.slants) * len(effects.widths) * sigmas // 2)
        count = max(_NUMBERS_AT_ONCE // size, 1)
        for start in range(0, len(nodes), count):
            t = np.array(nodes[start : start + count])
            mu = self._width * np.sinh(t)
            # Student's t with 3 degrees of freedom and a variance of 1.
            of_mu = np.log(np.cosh(t)) - 2 * np.log1p((mu - mean) ** 2)
            logs = of_mu[:, None, None, None] + effects.log_prior
            with np.errstate(divide="ignore"):
                for result in self.results:
                    logs += np.log(result.likelihood(mu, effects))
            for node, row in zip(t.tolist(), np.maximum(logs, -1e12), strict=True):
                shape = special.softmax(row)
                height = float(row.max() - math.log(shape.max()))
                self._rows[node] = height, shape.sum(axis=1), shape.sum(axis=(0, 2))


def _halved(edges: Floats) -> Floats:
    return np.insert(edges, np.arange(1, len(edges)), (edges[1:] + edges[:-1]) / 2)
