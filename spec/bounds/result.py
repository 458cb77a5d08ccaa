"""What `bounds` returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy

from spec import formulas as f
from spec.bounds.derivation import Request, Step
from spec.bounds.digits import brief, scientific
from spec.bounds.orders import soft_order
from spec.bounds.scope import Scope
from spec.bounds.symbols import Value, is_number

if TYPE_CHECKING:
    from spec.bounds.candidates import Judgement
    from spec.bounds.comparison import Comparison, Standing

Given: TypeAlias = int | float | Fraction | Decimal | str | sympy.Expr | None
"""A number, the text of a formula, or a SymPy expression. None leaves the parameter symbolic."""

_IN_LATEX = {
    f.subsample_size: "n'",
    f.learner_gamma: r"\gamma'",
    f.learner_beta: r"\beta'",
    f.query_count: "|Q|",
    f.epsilon: r"\varepsilon",
    **{x: rf"b_{{\mathrm{{{x.name[2:]}}}}}" for x in (f.b_base, f.b_iter, f.b_total)},
}
_WRITTEN_OUT_BITS = 14_000  # Python's JSON reader takes integers of at most 4,300 digits.


@dataclass(frozen=True, repr=False)
class Bounds:
    """A derivation. `bounds["min_rows"]` is an int or a Fraction, or else a SymPy expression."""

    _request: Request
    _scope: Scope
    steps: Sequence[Step]

    def __getitem__(self, name: str) -> Value:
        return {step.name: step.value for step in self.steps}[name]

    def __repr__(self) -> str:
        return "\n".join([self._title, *(step.line for step in self.steps)])

    def _repr_markdown_(self) -> str:
        rows = (
            f"| `{step.name}` | ${to_latex(step.symbol)}$ | {self._cell(step)} | {step.reason} |"
            for step in self.steps
        )
        header = ["| quantity | symbol | value | why |", "|---|---|--:|---|"]
        return "\n".join([f"**{self._title}**", "", *header, *rows])

    @property
    def _title(self) -> str:
        return f"Bounds with the {self._request.constants} constants, {self._request.access} access"

    def _cell(self, step: Step) -> str:
        return (
            brief(step.value) if is_number(step.value) else f"${self.latex(step.name, alone=True)}$"
        )

    @property
    def _parts(self) -> dict[Any, Any]:
        """The formula of each step that is no number, in the parameters and earlier such steps."""
        steps = {step.symbol: step for step in self.steps if not is_number(step.value)}
        known = Scope({x: value for x, value in self._scope.values.items() if x not in steps})
        parts = {x: known.filled(step.formula) for x, step in steps.items()}
        is_rounded = {x for x, step in steps.items() if isinstance(step.value, sympy.ceiling)}
        return {x: _ceiling(part) if x in is_rounded else part for x, part in parts.items()}

    @property
    def order(self) -> Any:
        """What stands in n = Õ(·), for ε ≤ 1. An exponent may name a step, such as n'."""
        parts = self._parts
        if f.min_rows not in parts:
            return sympy.S.One
        return soft_order(parts, Scope(self._scope.numbers))

    def latex(self, name: str | None = None, *, alone: bool = False) -> str:
        """One quantity, followed unless `alone` by the parts that it names; or the short Õ form."""
        if name is None:
            return rf"n = \tilde{{O}}\left({to_latex(self.order)}\right)"
        value = self[name]
        if is_number(value) and "e" in (text := brief(value)):
            return "{} \\cdot 10^{{{}}}".format(text.partition("e")[0], int(text.partition("e")[2]))
        if is_number(value):
            return to_latex(sympy.Rational(value))
        parts, symbol = self._parts, next(x.symbol for x in self.steps if x.name == name)
        lines, named = [to_latex(parts[symbol])], set(parts[symbol].free_symbols)
        for other in reversed(list(parts)[: 0 if alone else list(parts).index(symbol)]):
            if other in named and parts[other] != other:
                lines.append(f"{to_latex(other)} = {to_latex(parts[other])}")
                named |= parts[other].free_symbols
        return r",\quad ".join(lines)

    def alternatives(self) -> "Standing":
        """The rows and running times of other algorithms, for the same goal."""
        from spec.bounds.comparison import Standing

        return Standing.at(self._request, self._scope)

    def compare(self, *, curve: bool = False) -> "Comparison":
        """Where the reduction starts to need fewer rows than independent noise on each query."""
        from spec.bounds.comparison import comparison

        return comparison(self._request, curve=curve)

    def judge(self, candidate: "Given", assume: str | Iterable[str] = ()) -> "Judgement":
        """Whether `candidate` rows always suffice, given limits such as "gamma<=alpha".

        Constants that only the candidate has, named C or hidden in O(...), are found.
        """
        from spec.bounds.candidates import judge

        limits = [assume] if isinstance(assume, str) else assume
        return judge(self._scope, self["min_rows"], candidate, limits)

    def to_json(self, *, compare: bool = False) -> dict[str, Any]:
        """Counts as integers. Rationals, formulas and counts of over 4,200 digits are text."""
        data: dict[str, Any] = {
            "constants": self._request.constants,
            "access": str(self._request.access),
        }
        data |= {step.name: _plain(step.value) for step in self.steps}
        if compare:
            found = self.alternatives()
            rivals = [x._asdict() | {"min_rows": _plain(x.min_rows)} for x in found.alternatives]
            data |= {"alternatives": rivals, "left_out": found.left_out, "verdict": found.verdict}
        return data


def to_latex(formula: Any) -> str:
    """A formula in the paper's notation."""
    return str(sympy.latex(formula, symbol_names=_IN_LATEX, ln_notation=True))


def _ceiling(part: Any) -> Any:
    is_whole = part.is_Symbol and part.is_integer
    return (
        part if is_whole or isinstance(part, sympy.ceiling) else sympy.ceiling(part, evaluate=False)
    )


def _plain(value: Value) -> int | str:
    if not is_number(value):
        return str(value)
    if max(value.numerator, value.denominator).bit_length() > _WRITTEN_OUT_BITS:
        return scientific(value, 17)
    return str(value) if isinstance(value, Fraction) and value.denominator > 1 else int(value)
