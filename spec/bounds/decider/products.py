"""Products of powers of positive atoms, and sums of them. Sizes are kept as logarithms."""

from functools import cached_property
from typing import Any

from spec.expressions import gather
from spec.intervals import End


class Atom(int):
    """Numbered after its `parts`. Its logarithm is in [`low`, `high`], and `near` at the corner."""

    kind: Any
    parts: Any
    symbols: frozenset[Any]
    low: End
    high: End
    near: float


def _plain(value: Any) -> Any:
    """An int where that will do, since it is much quicker."""
    return value.numerator if value.denominator == 1 else value


class Product(frozenset[tuple[Atom, Any]]):
    """Atoms with rational exponents."""

    def __mul__(self, other: "Product") -> "Product":
        return Product(gather([*self, *other]).items())

    def __truediv__(self, other: "Product") -> "Product":
        return self * other**-1

    def __pow__(self, power: Any) -> "Product":
        return Product((x, _plain(own * power)) for x, own in self if power)

    def end(self, side: int) -> End:
        """A bound on the logarithm, from the ranges of the atoms alone."""
        return sum(power * (x.high if power * side > 0 else x.low) for x, power in self)

    @cached_property
    def near(self) -> float:
        return sum(float(power) * atom.near for atom, power in self)

    @cached_property
    def moving(self) -> "Product":
        return Product(pair for pair in self if pair[0].symbols)

    @cached_property
    def constant(self) -> "Product":
        return Product(self - self.moving)


Sum = dict[Product, Any]
"""Products with rational coefficients."""

ONE = Product()


def alone(atom: Atom) -> Product:
    return Product([(atom, 1)])


def plus(first: Sum, second: Sum, factor: Any = 1) -> Sum:
    return gather([*first.items(), *((term, factor * c) for term, c in second.items())])


def times(first: Sum, second: Sum) -> Sum:
    return gather((s * t, a * b) for s, a in first.items() for t, b in second.items())
