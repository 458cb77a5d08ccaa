"""The two figures: measured against claimed ε, and the reduction against independent noise."""

import io
import math
from collections.abc import Sequence

import matplotlib
from matplotlib.figure import Figure

from proofs_as_tests.runner import Outcome, Result
from spec.bounds.crossover import REAL_ROWS, Comparison


def epsilon_plot(results: Sequence[Result]) -> bytes:
    """A bar for each sampled lower bound, with a mark at the claim; as SVG."""
    figure = Figure(figsize=(8, 1.3 + 0.28 * len(results)), layout="constrained")
    axes = figure.subplots()
    names = [result.id.removesuffix("-sampled-privacy") for result in results]
    colours = ["#b3261e" if r.outcome is Outcome.VIOLATED else "#4878a8" for r in results]
    bounds = [result.measured["epsilon_lower_bound"] for result in results]
    claims = [result.measured["epsilon_claimed"] for result in results]
    axes.barh(names, bounds, color=colours, label="measured lower bound")
    axes.scatter(claims, names, marker="|", s=250, color="black", label="claimed", zorder=3)
    axes.invert_yaxis()
    axes.set_xlim(0, 1.1 * max(*bounds, *claims))
    axes.set_xlabel("ε")
    figure.legend(loc="outside upper right", ncols=2, frameon=False, markerscale=0.7)
    return _saved(figure, "svg")


def crossover_plot(comparison: Comparison, form: str) -> bytes:
    """Both numbers of rows. The axes are logarithms, since the numbers outgrow a float."""
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    sizes = [math.log10(point.size) for point in comparison.points]
    for label, field in (
        ("reduction", "reduction_rows"),
        ("independent noise", "independent_rows"),
    ):
        axes.plot(sizes, [math.log10(getattr(p, field)) for p in comparison.points], label=label)
    axes.axhline(math.log10(REAL_ROWS), color="grey", linestyle=":", label="the largest real table")
    if comparison.crossover is not None:
        point = comparison.crossover
        axes.scatter([math.log10(point.size)], [math.log10(point.reduction_rows)], color="black")
    axes.set(xlabel=f"log₁₀ of the {comparison.axis}", ylabel="log₁₀ of the rows needed")
    axes.set_title(comparison.verdict, wrap=True, fontsize="medium")
    axes.legend()
    return _saved(figure, form)


def _saved(figure: Figure, form: str) -> bytes:
    content = io.BytesIO()
    # No date and fixed ids, so that the same figures give the same file.
    with matplotlib.rc_context({"svg.hashsalt": "privlearn"}):
        figure.savefig(content, format=form, metadata={"Date": None} if form == "svg" else None)
    return content.getvalue()
