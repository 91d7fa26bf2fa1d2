"""The forecast distribution: a mixture of logistics for each origin and step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glycast.timeline.series import Floats, Slots

_BISECTIONS = 14


def logistic(values: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-values, 80)))


@dataclass(frozen=True)
class Mixture:
    """A mixture of logistic distributions. Each array is (components, origins, steps)."""

    weight: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def blend(cls, parts: Sequence[Self]) -> Self:
        """Return the mixture in which each of the parts has an equal share."""
        return cls(
            np.concatenate([part.weight for part in parts]) / len(parts),
            np.concatenate([part.centre for part in parts]),
            np.concatenate([part.scale for part in parts]),
        )

    @property
    def mean(self) -> Floats:
        return (self.weight * self.centre).sum(axis=0)

    @property
    def deviation(self) -> Floats:
        """The standard deviation."""
        each = (self.centre - self.mean) ** 2 + (math.pi * self.scale) ** 2 / 3
        return np.sqrt((self.weight * each).sum(axis=0))

    def at_origins(self, rows: Slots) -> Self:
        return type(self)(*(values.take(rows, axis=1) for values in vars(self).values()))

    def at_steps(self, steps: Sequence[int]) -> Self:
        return type(self)(*(values.take(steps, axis=2) for values in vars(self).values()))

    def in_units(self, unit: Floats) -> Self:
        return replace(self, centre=self.centre * unit, scale=self.scale * unit)

    def shifted(self, by: Floats) -> Self:
        return replace(self, centre=self.centre + by.astype(self.centre.dtype))

    def widened(self, factor: Floats) -> Self:
        """Return the mixture stretched about its mean by `factor`."""
        mean, factor = self.mean, factor.astype(self.scale.dtype)
        return replace(self, centre=mean + (self.centre - mean) * factor, scale=self.scale * factor)

    def below(self, value: Floats | float) -> Floats:
        """Return the chance of a reading under `value`."""
        return (self.weight * logistic((value - self.centre) / self.scale)).sum(axis=0).clip(0, 1)

    def quantile(self, level: float) -> Floats:
        # A mixture's quantile lies between those of its components.
        each = self.centre + self.scale * math.log(level / (1 - level))
        low, high = each.min(axis=0), each.max(axis=0)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            above = self.below(middle) < level
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return (low + high) / 2
