"""The kernel: each of its measurements is private, and a release is a function of their answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from spec.statement import NotMet, Statement, Verdict, Violated, require


@dataclass(frozen=True)
class Call:
    """Exact `values` on their way into the noise `law`, whose scale or variance is `spread`."""

    law: str
    values: tuple[int, ...]
    spread: Fraction
    draws: int = 1

    def cost(self, neighbour: "Call", pure: bool) -> Fraction:
        """The ε, or else the ρ, that the change from these values to the neighbour's comes to."""
        moves = [a - b for a, b in zip(self.values, neighbour.values, strict=True)]
        if self.law == "gaussian":
            return sum(move**2 for move in moves) / (2 * self.spread)
        if self.law == "laplace":
            loss = sum(map(abs, moves)) / self.spread
            return loss if pure else loss**2 / 2
        loss = (max(moves) - min(moves)) / self.spread
        return self.draws * (loss if pure else loss**2 / 8)


def check_measurement(
    defined: Sequence[int],
    calls: Sequence[Call],
    others: Sequence[Call],
    budget: Fraction,
    pure: bool,
) -> Verdict:
    """The `calls` on a table hold the `defined` values, and a neighbour's are within the budget."""
    values = [value for call in calls for value in call.values]
    if values != list(defined):
        return Violated(f"noise on the values {list(defined)}", f"noise on {values}")
    shapes = [[(c.law, len(c.values), c.spread, c.draws) for c in run] for run in (calls, others)]
    if shapes[0] != shapes[1] or (pure and any(call.law == "gaussian" for call in calls)):
        return Violated(
            "the same noise on both tables, of a law that the budget allows", str(shapes)
        )
    if calls == others:
        return NotMet("the replaced row moves no value")
    cost = sum(call.cost(other, pure) for call, other in zip(calls, others, strict=True))
    return require(cost <= budget, f"a cost of at most {budget}", cost)


def check_transcript(released: str, replayed: str, answers: int, used: int) -> Verdict:
    """The release that was `replayed` with no table is the `released` one, byte for byte."""
    if not answers:
        return NotMet("nothing was measured")
    pairs = zip(released.splitlines(), replayed.splitlines(), strict=False)
    first = next((f"{a[:200]} became {b[:200]}" for a, b in pairs if a != b), "the lengths differ")
    if released != replayed:
        return Violated("the same release from the transcript alone", first)
    return require(used == answers, f"all {answers} entries of the transcript used", used)


def _measurement(id: str, name: str, values: str, moves: str, method: str) -> Statement:
    return Statement(
        f"kernel-{id}",
        name,
        (f"The kernel is asked for {values}.", "Two tables differ in one replaced row."),
        f"{moves} The kernel works this out from the request, and its noise keeps the cost within "
        "the ε or the ρ that it charged.",
        check_measurement,
        code=(f"impl.kernel.Kernel.{method}",),
        beyond_paper=True,
    )


STATEMENTS = (
    _measurement(
        "counts",
        "Noisy counts",
        "the counts of a workload, or of listed queries",
        "Each count moves by at most 1, and of different conjunctions on the same columns at most "
        "two move.",
        "counts",
    ),
    _measurement(
        "parities",
        "Noisy parities",
        "all parities up to some order, each times a whole weight for its order",
        "A parity of 0/1 columns moves by 2 if an odd number of them flip. With a categorical "
        "column, two parities move by 1 or one by 2.",
        "parities",
    ),
    _measurement(
        "residuals",
        "Noisy residuals",
        "such parities of centred indicators s · x − t, with whole s and t for each column",
        "If a column's codes of two rows have the inner product u when they agree and v when not, "
        "the squared change on a set of columns is 2 · (∏ u − ∏ (u or v)). The weighted sum of "
        "these is at most its largest value over all the sets of columns that may change.",
        "parities",
    ),
    _measurement(
        "tables",
        "Noisy tables",
        "histograms in which a row's cell is a function of that row",
        "Two cells of each histogram move, each by 1.",
        "tables",
    ),
    _measurement(
        "sums",
        "Noisy sums within bins",
        "each bin's sum of its rows' places, which run from −M/2 to below M/2",
        "In each column one sum moves by less than M, or two by at most M/2.",
        "sums",
    ),
    _measurement(
        "choice",
        "A private choice",
        "draws among queries, whose scores add up r capped distances from public intervals",
        "Each score moves by at most r.",
        "choose",
    ),
    _measurement(
        "errors",
        "Noisy statistics of the error",
        "the errors of public answers at given ranks, and their mean rounded up, in rows",
        "Each of these moves by at most 1.",
        "errors",
    ),
    _measurement(
        "negations",
        "The worst error, negations included",
        "the largest error, rounded up to rows, over conjunctions with any conditions negated",
        "Each such form is a count less a public number, so the largest moves by at most 1.",
        "errors",
    ),
    Statement(
        "kernel-transcript",
        "A release is a function of the transcript",
        (
            "The kernel answers only by its measurements, and refuses one that would overspend.",
            "A method is given the transcript, the schema, the number of rows, its options and its "
            "own randomness, and no table.",
        ),
        "It writes the same release, byte for byte. So it is as private as the transcript, whose "
        "costs add up to at most the budget.",
        check_transcript,
        code=("impl.kernel.Kernel", "impl.releases.making.entry.release_from"),
        assumed="Composition, of pure privacy and of zCDP, where earlier answers may decide each "
        "step's share (Rogers and others 2016; Feldman and Zrnic 2021).",
        beyond_paper=True,
    ),
)
