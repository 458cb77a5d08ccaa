"""A report as one self-contained HTML page, with no script and nothing to fetch."""

import base64
from typing import Any

import sympy
from markupsafe import Markup
from sympy.core.function import AppliedUndef
from sympy.printing.mathml import MathMLPresentationPrinter

from privlearn.reports import templates
from privlearn.reports.plots import coverage_plot, epsilon_plot
from privlearn.reports.proof_svg import proof_drawing
from proofs_as_tests.runner import Outcome, Report, Result, sentences
from spec.registry import statements


def html_page(report: Report) -> str:
    """Everything is escaped but the formulas, which come from statements and not the target."""
    environment = templates.environment()
    environment.filters["mathml"] = _mathml
    sampled = [result for result in report.checks if "epsilon_claimed" in result.measured]
    swept = [result for result in report.sweeps if result.sweep and result.sweep["settings"]]
    groups: dict[str, list[Result]] = {}
    for result in sentences.applicable(report):
        groups.setdefault(result.statement, []).append(result)
    known = {**statements(), **report.own_statements}
    return environment.get_template("page.html").render(
        report=report,
        wording=sentences,
        proof=proof_drawing(environment, report),
        failures=[r for r in report.checks if r.outcome in (Outcome.VIOLATED, Outcome.ERROR)],
        groups=[(known[id], results) for id, results in groups.items()],
        coverage=base64.b64encode(coverage_plot(swept)).decode() if swept else None,
        plot=base64.b64encode(epsilon_plot(sampled)).decode() if sampled else None,
    )


class _Printer(MathMLPresentationPrinter):  # type: ignore[misc]
    def mathml_tag(self, formula: Any) -> str:
        # SymPy would print Õ in lower case, which means something else.
        if isinstance(formula, AppliedUndef):
            return str(formula.name)
        return str(super().mathml_tag(formula))


def _mathml(formula: Any) -> Markup:
    inner = _Printer().doprint(sympy.sympify(formula, strict=True))
    return Markup(f'<math displaystyle="true">{inner}</math>')
