"""Claim 5.4 for the polynomial of `spec.chebyshev.spike`, from the Chebyshev recurrence alone.

The way k is called w here. Until the last step a polynomial takes the distance from w, so it is to
be large at 0 and small at y = 1, ..., w.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from sympy import Abs, And, Eq, Max, Not, ceiling, floor, log, sqrt

from spec import degrees
from spec import formulas as f
from spec.proof import algorithm as a
from spec.proof import facts
from spec.proof.constants import Constants
from spec.proof.graph import Node, assume, at, choice, define, induction, leaf, step
from spec.proof.language import Degree, Known, named, number, quantity, r, v, way, x, y
from spec.protocols import Access

C, linear, roots, peaked, spike = (
    quantity(name, meaning, Known.FIXED)
    for name, meaning in {
        "C": "C(r, x): the Chebyshev polynomial of degree r.",
        "linear": "linear(r, x): a product of linear factors, which vanishes at 1, ..., r.",
        "roots": "roots(r, x): one that also stays within its value at 0, up to x = w.",
        "peaked": "The spike before it is scaled, by distance from w.",
        "spike": "The polynomial s of Claim 5.4.",
    }.items()
)
error = number("err", "The error of Claim 5.4.", positive=True)
depth = number("depth", "The logarithm in the degree of Claim 5.4.", positive=True)
start = number("start", "The nearest distance that is not a root.", positive=True, integer=True)
last = number("R", "The degree of the last factor.", positive=True, integer=True)
rate = number("rate", "How fast C_r grows with r, where the last factor has it.", positive=True)
scale = number("scale", "What makes the spike's peak 1.", positive=True)
exact = named("exact", way <= 9 * depth)


def renamed(formula: Any) -> Any:
    """A formula of section 5 in this proof's names. The paper's k, η and n are taken."""
    return formula.xreplace({degrees.way: way, degrees.error: error, f.rows: a.subsample_size})


def polynomials(id: str, says: str, variable: Any, *equations: Any) -> Iterator[Node]:
    """A definition, and the leaf `ID-terms`, which reads the degrees off its equations."""
    yield define(id, says, *equations)
    yield leaf(
        f"{id}-terms", "Their degrees, term by term.", facts.degree, (variable, *equations), id
    )


def chebyshev() -> Iterator[Node]:
    """Four facts about C_r, each by induction on the degree."""
    now, later = C(r, x), C(r + 1, x)
    recurrence = Eq(C(0, x), 1), Eq(C(1, x), x), Eq(C(r + 2, x), 2 * x * later - now)
    yield from polynomials("chebyshev", "The Chebyshev recurrence.", x, *recurrence)
    says, then = "C_r has degree at most r.", Degree(x, now) <= r
    yield induction(
        "chebyshev-degree", says, r, then, "chebyshev-terms", via=Degree(x, later) <= r + 1
    )
    says, then = "C_r stays within ±1 on [−1, 1].", (Abs(x) <= 1) >> (Abs(now) <= 1)
    circle = Eq(now**2 + later**2 - 2 * x * now * later, 1 - x**2)
    yield induction("chebyshev-bounded", says, r, then, "chebyshev", via=circle)
    says, then = "C_r(1 + δ) is at least 1 + r²δ.", (x >= 1) >> (now >= 1 + r**2 * (x - 1))
    rising = (x >= 1) >> (later - now >= (2 * r + 1) * (x - 1))
    yield induction("chebyshev-growth", says, r, then, "chebyshev", via=rising)
    far = And(v >= 1, 2 * x * v >= v**2 + 1)
    says, then = "From (v + 1/v)/2 on, C_r is at least v^r/2.", far >> (2 * now >= v**r)
    rising = far >> (2 * (v * later - now) >= v**r * (v**2 - 1))
    yield induction("chebyshev-power", says, r, then, "chebyshev", via=rising)


def _place(near: Any, distance: Any) -> Any:
    """Takes the distances from `near` to w into [−1, 1], and `near` itself to 1."""
    return 1 + 2 * (near - distance) / Max(1, way - near)


def _products() -> Iterator[Node]:
    """The two ways to vanish at the distances 1, ..., r."""
    equations = Eq(linear(0, x), 1), Eq(linear(r + 1, x), linear(r, x) * (r + 1 - x))
    yield from polynomials("linear", "One linear factor for each root.", x, *equations)
    yield induction(
        "linear-product",
        "r linear factors are positive at 0, vanish at 1, ..., r, and have degree r.",
        r,
        And(linear(r, 0) > 0, (y <= r) >> Eq(linear(r, y), 0), Degree(x, linear(r, x)) <= r),
        *(at("linear", x=0), at("linear", x=y), "linear-terms"),
    )
    order = ceiling(sqrt(Max(1, way - r - 1) / (r + 1)))
    top, here, anywhere = (C(order, _place(r + 1, distance)) - 1 for distance in (0, y, x))
    equations = Eq(roots(0, x), 1), Eq(roots(r + 1, x), roots(r, x) * anywhere)
    yield from polynomials(
        "roots", "For the root i, C − 1 of degree ⌈√((w − i)/i)⌉.", x, *equations
    )
    use = at("chebyshev-growth", r=order, x=_place(r + 1, 0))
    yield step("factor-peak", "Such a factor is at least 2 at 0.", top >= 2, use)
    yield step(
        "factor-beyond",
        "It vanishes at its root, and stays within ±2 from there to w.",
        And(Eq(y, r + 1) >> Eq(here, 0), (y >= r + 1) >> (Abs(here) <= 2)),
        *(at(f"chebyshev-{fact}", r=order, x=_place(r + 1, y)) for fact in ("growth", "bounded")),
    )
    yield induction(
        "root-product",
        "So r factors are positive at 0, vanish at 1, ..., r, and are no larger beyond than at 0.",
        r,
        And(roots(r, 0) > 0, (y <= r) >> Eq(roots(r, y), 0), Abs(roots(r, y)) <= roots(r, 0)),
        *(at("roots", x=0), at("roots", x=y), "factor-peak", "factor-beyond"),
    )
    yield induction(
        "root-degree",
        "r roots cost a degree of at most 2√(wr) + r.",
        r,
        Degree(x, roots(r, x)) <= 2 * sqrt(way * r) + r,
        *("roots-terms", at("chebyshev-degree", r=order)),
    )


def _last_factor() -> Iterator[Node]:
    """C_R is 1/err at 0, and within ±1 from `start` on. It serves any `start` below w."""
    z, top = sqrt(start / way), _place(start, 0)
    yield choice("R", "As `degrees.tail_degree` has it.", last, ceiling(depth / (2 * z)))
    value = 1 + 2 * (start + sqrt(start * way)) / Max(1, way - start)
    yield choice("rate", "(1 + z)/(1 − z), where z = √(start/w).", rate, value)
    yield step(
        "rate-fits",
        "The distance 0 is taken to (rate + 1/rate)/2, and (rate − 1)/(rate + 1) is z.",
        And(2 * top * rate >= rate**2 + 1, rate - 1 >= z * (rate + 1)),
        "rate",
        when=start < way,
    )
    yield leaf("log-rate", "So ln(rate) is at least 2z.", facts.logarithmic_mean, (rate,), "rate")
    says, then = "R factors of the rate make 2/err.", last * log(rate) >= depth
    yield step("enough-degree", says, then, "R", "rate-fits", "log-rate", when=start < way)
    says, then = "The same without logarithms.", rate**last >= 2 / error
    yield step("enough-growth", says, then, "enough-degree", "depth", when=start < way)
    yield step(
        "last-peak",
        "The last factor is at least 1/err at 0.",
        C(last, top) * error >= 1,
        *(at("chebyshev-power", r=last, v=rate, x=top), "rate-fits", "enough-growth"),
        when=start < way,
    )
    says, then = "It stays within ±1 from `start` to w.", Abs(C(last, _place(start, y))) <= 1
    use = at("chebyshev-bounded", r=last, x=_place(start, y))
    yield step("last-beyond", says, then, use, when=y >= start)


@cache
def _factors() -> tuple[Node, ...]:
    """Six proofs share these, and SymPy is slow to build them."""
    return (*chebyshev(), *_products(), *_last_factor())


@dataclass(frozen=True, kw_only=True)
class Spike(Constants):
    """Claim 5.4."""

    degree: Any = degrees.SPIKE_DEGREE

    def amendments(self, access: Access) -> Iterator[Node]:
        yield assume("error", "The error is below 1.", error < 1)
        yield choice("depth", "ln(2/err).", depth, log(2 / error), "error")
        yield choice("start", "A quarter of the depth is made roots.", start, floor(depth / 4) + 1)
        yield step("deep", "The depth is at least ln 2.", 3 * depth >= 2, "depth", "error")
        says = "Unless w is small, some distance is left for the last factor."
        yield step("few-roots", says, start < way, "start", "deep", when=Not(exact))
        yield from _factors()
        yield from polynomials(
            "peaked",
            "Where w is small every distance is a root. Otherwise the last factor does the rest.",
            x,
            exact >> Eq(peaked(x), linear(way, x)),
            Not(exact) >> Eq(peaked(x), roots(start - 1, x) * C(last, _place(start, x))),
        )
        yield step(
            "peak",
            "It is positive at 0, and at most err times that at 1, ..., w.",
            And(peaked(0) > 0, Abs(peaked(y)) <= error * peaked(0)),
            *(at("peaked", x=0), at("peaked", x=y), at("linear-product", r=way)),
            *(at("root-product", r=start - 1), "few-roots", "last-peak", "last-beyond"),
        )
        yield choice("scale", "The inverse of the peak.", scale, 1 / peaked(0), "peak")
        equation = Eq(spike(x), scale * peaked(way - x))
        yield from polynomials("spike", "The peak is moved to w, and scaled.", x, equation)
        yield step(
            "spike-values",
            "Claim 5.4: s is 1 at w, and at most err in size at 0, ..., w − 1.",
            And(Eq(spike(way), 1), Abs(spike(way - y)) <= error),
            *(at("spike", x=way), at("spike", x=way - y), "scale", "peak"),
        )
        root, most = sqrt(way * depth), Degree(x, spike(x))
        cost = 2 * sqrt(way * (start - 1)) + start - 1
        says, then = "The roots cost √(w·depth) and a little.", cost <= root + depth / 4
        yield step("roots-cost", says, then, "start")
        yield step("last-cost", "So does the last factor.", last <= root + 1, "R", "start")
        yield step(
            "peaked-degree",
            "The degree is w, or the sum of those two.",
            And(exact >> (most <= way), exact | (most <= 2 * root + depth / 4 + 1)),
            *("spike-terms", "peaked-terms", at("linear-product", r=way), "roots-cost"),
            *(at("root-degree", r=start - 1), at("chebyshev-degree", r=last), "last-cost"),
        )
        says = "Claim 5.4: either way, the degree is at most 3·√(w·ln(2/err))."
        yield step(
            "spike-degree", says, most <= renamed(self.degree), "peaked-degree", "depth", "deep"
        )
