"""A report as one self-contained HTML page, with no script and nothing to fetch."""

import base64
from itertools import groupby
from typing import Any

import sympy
from markupsafe import Markup
from sympy.core.function import AppliedUndef
from sympy.printing.mathml import MathMLPresentationPrinter

from privlearn.reports import templates
from privlearn.reports.plots import coverage_plot, epsilon_plot
from privlearn.reports.proof_svg import proof_drawing
from proofs_as_tests.runner import Outcome, Report, sentences
from spec.registry import statements


def html_page(report: Report) -> str:
    """Everything is escaped but the formulas, which come from the registry and not the target."""
    environment = templates.environment()
    environment.filters["mathml"] = _mathml
    sampled = [result for result in report.checks if "epsilon_claimed" in result.measured]
    swept = [result for result in report.sweeps if result.sweep and result.sweep["settings"]]
    groups = groupby(sentences.applicable(report), key=lambda result: result.statement)
    return environment.get_template("page.html").render(
        report=report,
        wording=sentences,
        proof=proof_drawing(environment, report),
        failures=[r for r in report.checks if r.outcome in (Outcome.VIOLATED, Outcome.ERROR)],
        groups=[(statements()[id], list(results)) for id, results in groups],
        coverage=base64.b64encode(coverage_plot(swept)).decode() if swept else None,
        plot=base64.b64encode(epsilon_plot(sampled)).decode() if sampled else None,
    )


class _Printer(MathMLPresentationPrinter):  # type: ignore[misc]
    """Browsers have only MathML Core, which lacks the `mfenced` that SymPy writes in places."""

    def doprint(self, formula: Any) -> str:
        root = self.dom.createElement("math")
        root.appendChild(self._print(formula))
        for fenced in root.getElementsByTagName("mfenced"):
            fenced.tagName = "mrow"
            for child in list(fenced.childNodes)[1:]:
                fenced.insertBefore(self._sign(","), child)
            fenced.insertBefore(self._sign(fenced.getAttribute("open") or "("), fenced.firstChild)
            fenced.appendChild(self._sign(fenced.getAttribute("close") or ")"))
        root.setAttribute("displaystyle", "true")
        return str(root.toxml())

    def mathml_tag(self, formula: Any) -> str:
        # SymPy would print Õ in lower case, which means something else.
        if isinstance(formula, AppliedUndef):
            return str(formula.name)
        return str(super().mathml_tag(formula))

    def _sign(self, text: str) -> Any:
        sign = self.dom.createElement("mo")
        sign.appendChild(self.dom.createTextNode(text))
        return sign


def _mathml(formula: Any) -> Markup:
    return Markup(_Printer().doprint(sympy.sympify(formula, strict=True)))
