"""Privacy by construction: a mechanism reads the data only through noise that is paid for."""

from fractions import Fraction

from spec.statement import NotMet, Statement, Verdict, Violated, require


def check_charged(leak: str | None, calls: int, spent: Fraction, budget: Fraction) -> Verdict:
    """A replay on a neighbour showed no `leak`, and the declared costs fit the budget."""
    if leak is not None:
        return Violated("the same run on a neighbour that is given the same noisy values", leak)
    if not calls:
        return NotMet("the mechanism drew no noise")
    return require(spent <= budget, f"noisy calls that cost at most {budget}", spent)


def check_sampled(lower_bound: float, epsilon: Fraction, event: str) -> Verdict:
    """An empirical lower bound on the privacy loss does not exceed the claim."""
    return require(lower_bound <= epsilon, f"ε ≤ {epsilon}", f"ε ≥ {lower_bound:.4g}", event=event)


STATEMENTS = (
    Statement(
        "charged-reads",
        "Every look at the data is charged",
        (
            "Given the same noisy values, a mechanism does the same on neighbouring databases.",
            "What it hands to each noisy call moves by at most the sensitivity that it declares.",
        ),
        "It is private with the sum of the calls' costs, in ε or in ρ. This covers every release "
        "method, and the choice among them, which reads only public numbers.",
        check_charged,
        code=("impl.kernel.accounting.Ledger", "impl.releases.making.entry.certified"),
        assumed="Adaptive composition, of pure privacy and of zCDP.",
        beyond_paper=True,
    ),
    Statement(
        "measuring-steps",
        "Each measuring step keeps its claim",
        ("A step is given an allowance, and two tables that differ in one row.",),
        "No event is more likely on one than the allowance permits. The steps are noise on counts, "
        "on weighted parities and on contingency tables, and the choice of a badly answered query.",
        check_sampled,
        code=("impl.kernel.accounting.Allowance", "impl.kernel.Kernel"),
        beyond_paper=True,
    ),
)
