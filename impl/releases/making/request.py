"""What a release is asked to be, and all that can be refused of it before anything is spent."""

from dataclasses import dataclass

from impl.methods import catalogue
from impl.models.synthetic_rows import require_storable
from impl.queries.domain import Domain
from impl.releases.asking.query_classes import Asked
from impl.releases.making.arguments import Chosen, Given, Queries, class_of
from spec.errors import InputError
from spec.exact import Number
from spec.protocols import Learner

REDUCTIONS = ("privlearn", "boosted")

_OF_THE_REDUCTION = ("learner", "distribution", "plan", "alpha", "gamma", "constants", "queries")


@dataclass(frozen=True, kw_only=True)
class Request:
    """These options of `release`. Any of the reduction's turns `auto` into `privlearn`."""

    way: int | None = None
    marginals: Chosen | None = None
    synthetic_rows: int | None = None
    method: str | catalogue.Method = "auto"
    queries: Queries = "conjunctions"
    learner: str | Learner | None = None
    distribution: Given | None = None
    plan: str | None = None
    alpha: Number | None = None
    gamma: Number | None = None
    constants: str | None = None
    in_memory: bool | None = None

    def __post_init__(self) -> None:
        method, known = self.method, ("auto", *catalogue.METHODS, *REDUCTIONS)
        if method not in known and not callable(method):
            raise InputError(f"There is no method {method!r}. Choose one of {', '.join(known)}.")
        usual = {"plan": "budgeted", "queries": "conjunctions"}
        given = [n for n in _OF_THE_REDUCTION if getattr(self, n) not in (None, usual.get(n))]
        if given and method == "auto":
            object.__setattr__(self, "method", "privlearn")
        elif given and method not in REDUCTIONS:
            raise InputError(
                f"The option {given[0]} belongs to the paper's reduction, and the method is "
                f"{method!r}. Leave it out, or choose the method 'privlearn' or 'boosted'."
            )
        if self.plan not in (None, "budgeted", "theorem"):
            raise InputError(f"There is no plan {self.plan!r}. Choose budgeted or theorem.")
        if self.constants is not None and self.plan != "theorem":
            raise InputError("Only a theorem plan has constants. Add --plan theorem.")

    def asked_of(self, domain: Domain) -> Asked:
        """Its class of queries over these columns, if the method can do all that is asked."""
        asked, method = class_of(self.queries, domain, self.way, self.marginals), self.method
        if self.synthetic_rows is not None:
            require_storable(self.synthetic_rows, domain)
        name = method if isinstance(method, str) else "of your own"
        if asked.marginals and method != "auto":
            raise InputError(
                f"Chosen marginals have a method of their own, and this asks for {name!r}. Leave "
                "out the method and the reduction's options, or give a way instead."
            )
        needed = None
        if self.synthetic_rows:
            needed = "fix synthetic rows"
        elif domain.impossible and isinstance(method, str):
            needed = "keep out of impossible combinations"
        if needed and method not in catalogue.MODELS:
            raise InputError(f"The method {name!r} cannot {needed}. Use the default method.")
        return asked
