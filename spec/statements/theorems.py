"""The theorems. Where there is no proof, the rows are derived from equations 6 to 8, by branch."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from spec import formulas as f
from spec import theorems
from spec.asymptotics import LARGE, LARGER, Expansion, expand
from spec.expressions import along
from spec.intervals import at_most
from spec.sharp import formulas as sharp
from spec.statement import Holds, Statement, Verdict, Violated, all_of, require
from spec.theorems import AT_REST, PATHS, THEOREMS, C, C_learn, Theorem, depth, spelt_out


def check_growth(found: Any, limit: Any, paths: Any = PATHS, what: str = "rows") -> Verdict:
    """Along every path, `found` is O(`limit`) if the limit's hidden constants are large enough."""
    for path in paths:
        moves = tuple(path.items())
        first, second = _expansion(found, moves, LARGE), _expansion(limit, moves, LARGER)
        if first.outgrows(second) or min(first.sign, second.sign) <= 0:
            return Violated(f"{what} of order {second.growth}", str(first.growth), _named(path))
    return Holds()


@cache
def _expansion(bound: Any, moves: Any, constant: Any) -> Expansion:
    values = AT_REST | dict(moves) | dict.fromkeys(theorems.HIDDEN, constant)
    return expand(along(spelt_out(bound), values), 1)


def _named(path: Any) -> dict[str, str]:
    return {"path": ", ".join(f"{symbol} = {way}" for symbol, way in path.items())}


def check_theorem(theorem: Theorem) -> Verdict:
    """Each branch keeps to the stated rows in its own regime, and every path is in some regime.

    A bound with Õ(·) must also have just the factors that the reduction gives.
    """
    # Orders may tie at the least depths of circuits, so those are compared apart from the rest.
    cases = (2, 1, 3, depth + 3) if theorem.branches[0].derive().has(depth) else (depth,)
    return all_of(verdict for case in cases for verdict in _verdicts(theorem, {depth: case}))


def _verdicts(theorem: Theorem, values: dict[Any, Any]) -> Iterator[Verdict]:
    stated, reduction = theorem.stated.xreplace(values), theorem.branches[0]
    derived = reduction.derive().xreplace(values)
    if not stated.has(C):
        yield _without_constant(derived, stated)
    for path in PATHS:
        used = [each for each in theorem.branches if check_growth(*each.regime, [path]) == Holds()]
        yield require(bool(used), "a branch for every regime", "none", **_named(path))
        for branch in used:
            verdict = check_growth(branch.derive().xreplace(values), stated, [path])
            yield all_of([verdict], branch=branch.name)
    if theorem.printed.has(theorems.SoftO):
        yield from _factors(derived, spelt_out(stated * reduction.surplus))


def _without_constant(derived: Any, stated: Any) -> Verdict:
    if derived.has(C_learn):
        return Violated("an exponent that can follow the learner's unnamed one", str(stated))
    enough = at_most(derived.xreplace(AT_REST), stated.xreplace(AT_REST), {})
    return require(enough, "enough rows", "too few", at=str(AT_REST))


def _factors(derived: Any, stated: Any) -> Iterator[Verdict]:
    """The power of d and the rest, each alone. Together, the power could hide a missing factor."""
    derived_rest, stated_rest = derived.xreplace({C_learn: 0}), stated.xreplace({C: 0})
    derived_power, stated_power = derived / derived_rest, stated / stated_rest
    yield check_growth(derived_power, stated_power, what="a derived power of d")
    yield check_growth(stated_power, derived_power, what="a stated power of d")
    what = "factors beside the power of d"
    yield check_growth(derived_rest, stated_rest, theorems.ACCURACY_PATHS, what)


_ENOUGH = "The database has as many rows as the formula asks, for large enough constants C."
_RELEASE = "An ε-private release is (α, β, γ)-accurate"
_ORDER_ONLY = "The order of growth is compared along some paths."
_LISTED = "The facts and definitions that `privlearn explain {} --proof` lists."
_NOT_TRIVIAL = "αβ ≤ 1/2. Beyond that the constant answer 1/2 is accurate."
_EXPLICIT = {
    "theorem-1.1": theorems.SAMPLING_ROWS,
    "theorem-1.2": theorems.SPARSE_ROWS,
    "theorem-1.4": theorems.CUBE_ROWS,
    "theorem-3.9": theorems.EVALUATION_ROWS,
    "theorem-4.10": theorems.SAMPLING_ROWS,
}
_RANGES = "d ≥ 3, α ≤ 1/2, β ≤ 1/3 and ε ≤ 1, so that every logarithm is positive."
_CAPPED = "The reduction gives 1/α² where 1/α is printed, unless its budget is capped at |Q|."


def _theorem(
    id: str, name: str, given: str, conclusion: str, code: str, rests_on: str, mended: str = ""
) -> Statement:
    parts = THEOREMS[id]
    labels = ["rows"] if len(parts) == 1 else ["rows, all conjunctions", "rows, k-way"]
    return Statement(
        id,
        name,
        (given, _ENOUGH),
        conclusion,
        check_theorem,
        {label: part.stated for label, part in zip(labels, parts, strict=True)}
        | ({"rows, as proved": _EXPLICIT[id]} if id in _EXPLICIT else {}),
        code=("spec.theorems.derived_rows", code),
        mended=mended,
        assumed=f"{rests_on} The running time is not checked.",
    )


_REDUCTION, _PTF = (
    "impl.reduction.algorithm.learn_thresholds",
    "impl.reduction.learners.ptf.PTFLearner",
)
_ANY_G = f"{_RELEASE} under every distribution, which it only samples."
_UNIFORM = f"{_RELEASE} under the uniform distribution."
_SHORT = "The queries are the monotone conjunctions of at most w of d columns."
_PARITIES = (
    "The queries are the parities of d columns.",
    _UNIFORM,
    "impl.reduction.learners.sieve.SieveLearner",
    "The sample bound of Theorem 6.2.",
)
_CIRCUITS = (
    "The predicate is a circuit of constant depth ℓ and size poly(d).",
    _UNIFORM,
    "impl.reduction.learners.low_degree.LowDegreeLearner",
    f"The sample bound of Theorem 6.4. {_ORDER_ONLY}",
)


def _main_theorem(id: str, name: str, uses: str, conclusion: str, b_total: Any) -> Statement:
    return Statement(
        id,
        name,
        (
            f"A learner needs b_base = b(n', γ', β') {uses} under the smooth extension of G: 2/γ "
            "with the printed rows or the sharp constants, 10/γ with the paper's.",
            "The rows are those of equation 8, the sharp ones, or the printed ones.",
            f"For the printed rows, {_NOT_TRIVIAL}",
        ),
        conclusion,
        check_theorem,
        {
            "rows": THEOREMS[id][0].stated,
            "rows, as proved": _EXPLICIT[id],
            "rows, equation 8": f.MIN_ROWS,
            "b_total": b_total,
            "rows, sharp": sharp.LAPLACE_ROWS,
        },
        code=("spec.theorems.derived_rows", _REDUCTION, "spec.proof.main_proof"),
        mended="The paper's constants can hand the learner a distribution that is not "
        "(2/γ)-smooth. To stop below 3γ/4 keeps to 2/γ, and so do the sharp constants.",
        assumed=f"{_LISTED.format(id)} The running time is not checked.",
    )


STATEMENTS = (
    _theorem(
        "theorem-1.1",
        "Simplified reduction",
        f"A distribution-free learner needs b_base = b(n', γ', β') examples. {_NOT_TRIVIAL}",
        _ANY_G,
        _REDUCTION,
        _LISTED.format("theorem-1.1"),
        "The printed bound lacks logarithmic factors that Theorem 4.10 has.",
    ),
    _theorem(
        "theorem-1.2",
        "Releasing k-way conjunctions",
        f"{_SHORT} {_RANGES}",
        _ANY_G,
        _PTF,
        _LISTED.format("theorem-1.2"),
        _CAPPED,
    ),
    _theorem(
        "corollary-1.3",
        "Boosted k-way conjunctions",
        _SHORT,
        f"{_RELEASE} with γ = 0.",
        "impl.reduction.boosting.boost_thresholds",
        "The sample bound of Theorem 5.10. Boosting is `boosting-accuracy` and `boosting-privacy`. "
        + _ORDER_ONLY,
        "The reduction gives 1/α² where 1/α is printed. The bound holds all the same: where α is "
        "so small that this matters, noise on every query meets it.",
    ),
    _theorem(
        "theorem-1.4",
        "Releasing all conjunctions",
        f"The queries are all the monotone conjunctions of d columns. {_RANGES}",
        _ANY_G,
        *(_PTF, _LISTED.format("theorem-1.4"), _CAPPED),
    ),
    _theorem("theorem-1.5", "Releasing parities, in brief", *_PARITIES),
    _theorem("theorem-1.6", "Releasing AC0 queries, in brief", *_CIRCUITS),
    _main_theorem(
        "theorem-3.9",
        "Main reduction",
        "examples and evaluation queries",
        f"{_RELEASE} under G.",
        f.B_TOTAL_EVALUATION,
    ),
    _main_theorem(
        "theorem-4.10",
        "Reduction with sampling only",
        "examples",
        f"{_RELEASE} under G, which it only samples.",
        f.B_TOTAL_SAMPLING,
    ),
    _theorem(
        "theorem-5.1",
        "Releasing conjunctions",
        f"The queries are the monotone conjunctions of d columns, or those of at most w. {_RANGES}",
        _ANY_G,
        *(_PTF, "As for its two parts, which are theorem-1.4 and theorem-1.2.", _CAPPED),
    ),
    _theorem("theorem-6.1", "Releasing parities", *_PARITIES),
    _theorem("theorem-6.3", "Releasing AC0 queries", *_CIRCUITS),
)
