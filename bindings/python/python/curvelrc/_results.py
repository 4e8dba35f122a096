"""What the study of a code gives."""

from dataclasses import dataclass
from typing import NamedTuple


class Bounds(NamedTuple):
    """A value that is proven to lie from `lower` to `upper`. A later release may narrow them."""

    lower: int
    upper: int

    @property
    def exact(self) -> int | None:
        """The value, if the bounds meet."""
        return self.lower if self.lower == self.upper else None


class RecoverySet(NamedTuple):
    """A shard is the sum of each of its `helpers` times that helper's coefficient."""

    helpers: list[int]
    coefficients: list[int]


@dataclass(frozen=True)
class Survival:
    """How a code fares against a count of losses, with every pattern equally likely."""

    losses: int
    """The count of lost shards."""
    share: float
    """The share of the patterns that decode, from 0 to 1."""
    layout_limit: float
    """The greatest share that any code with such groups and parities could decode."""
    interval: tuple[float, float] | None
    """If the shares come from a sample, the 95% Wilson interval of `share`."""
