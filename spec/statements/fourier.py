"""The Fourier facts that the learners of section 6 rest on. The paper does not number them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from spec import fourier
from spec.database import Database
from spec.distributions import Distribution
from spec.queries import Item, Parities, Query
from spec.statement import NotMet, Statement, Verdict, require


def check_spectrum(database: Database, claimed: Mapping[Item, Fraction]) -> Verdict:
    """Whether `claimed` is the full transform of f^D for parities."""
    queries = Parities(database.columns)
    actual = fourier.spectrum(lambda query: database.answer(queries, query), database.columns)
    return require(actual == claimed, f"the spectrum {actual}", dict(claimed), database=database)


def check_correlation(
    database: Database, threshold: Fraction, distribution: Distribution, least: Fraction
) -> Verdict:
    """Whether f^D_t, as ±1, correlates by `least` with the constant or the parity of a row."""
    queries = Parities(database.columns)
    signs = {q: 2 * database.reaches(queries, q, threshold) - 1 for q in distribution.weights}
    if len({signs[query] for query in distribution.support}) < 2:
        return NotMet("the threshold function is constant")
    items = (0, *database.weights)
    best = max(abs(fourier.correlation(signs.__getitem__, u, distribution)) for u in items)
    witness = {"database": database, "t": threshold, "G": distribution}
    return require(best >= least, f"a correlation of at least {least}", best, **witness)


def check_search(values: Sequence[int], length: int, found: Sequence[Query]) -> Verdict:
    """Whether the first parity found is the one that outweighs all the others twice over."""
    sizes = {u: abs(c) for u, c in fourier.spectrum(values.__getitem__, length).items()}
    dominant = [u for u, size in sizes.items() if size > 2 * (sum(sizes.values()) - size)]
    if not dominant:
        return NotMet("no parity dominates")
    return require(list(found[:1]) == dominant, f"the parity {dominant[0]}", found, spectrum=sizes)


STATEMENTS = (
    Statement(
        "parity-spectrum",
        "Spectrum of the answers to parities",
        ("The queries are all the parities of d columns.",),
        "f^D = 1/2 − (1/2n)·Σ χ_u over the rows u, so its spectrum lies on 0 and the rows.",
        check_spectrum,
        code=("spec.fourier.parity_spectrum",),
        beyond_paper=True,
    ),
    Statement(
        "parity-correlation",
        "A threshold correlates with one of its parities",
        ("f is an n-threshold of parities, written as ±1, and G is any distribution.",),
        "The constant, or the parity of some row, has correlation at least 1/(2n + 1) in size with "
        "f under G. For f is the sign of an odd integer sum of them, of weight at most 2n + 1.",
        check_correlation,
        {"correlation": fourier.LEAST_CORRELATION},
        code=("impl.reduction.learners.parity_vote.boost",),
        beyond_paper=True,
    ),
    Statement(
        "parity-search",
        "Search on a subspace",
        ("One Fourier coefficient of g is more than twice the sum of the others in size.",),
        "On any affine subspace and its d shifted copies, the signs of the heaviest bucket of the "
        "small transform spell that coefficient's parity.",
        check_search,
        code=("impl.reduction.learners.sieve.Subspace",),
        beyond_paper=True,
    ),
)
