"""The figures: what a run covered and measured, and the reduction against its rivals."""

import io
import math
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from privlearn.reports.kinds import PLOT_TITLE
from proofs_as_tests.runner import Outcome, Result
from spec.bounds.comparison import REAL_ROWS, Comparison
from spec.bounds.digits import brief

_BLUE, _RED = "#4878a8", "#b3261e"


def _name(result: Result) -> str:
    return result.id.removesuffix("-sampled-privacy").replace("-approximate-privacy", ", δ > 0")


def epsilon_plot(results: Sequence[Result]) -> bytes:
    """A bar for each sampled lower bound over its claim, and a mark at the power; as SVG."""
    figure = Figure(figsize=(8, 1.3 + 0.28 * len(results)), layout="constrained")
    axes = figure.subplots()
    names = [f"{_name(r)} (ε = {r.measured['epsilon_claimed']:.3g})" for r in results]
    colours = [_RED if result.outcome is Outcome.VIOLATED else _BLUE for result in results]
    bounds = [r.measured["epsilon_lower_bound"] / r.measured["epsilon_claimed"] for r in results]
    powers = [(result.sweep or {}).get("power") or math.nan for result in results]
    axes.barh(
        range(len(names)), bounds, color=colours, tick_label=names, label="measured lower bound"
    )
    axes.axvline(1, color="black", label="claimed")
    axes.scatter(powers, range(len(names)), marker="D", color="#805c00", label="power", zorder=3)
    axes.invert_yaxis()
    most = 1.15 * max(2, *bounds, *(power for power in powers if power > 0))
    if most > 6:
        axes.set_xscale("symlog", linthresh=1)
    axes.set(xlim=(0, most), xlabel="multiple of the claimed ε")
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return _saved(figure, "svg")


def coverage_plot(results: Sequence[Result]) -> bytes:
    """A row for each sweep: its settings by ε and size, and its bounds against the claims."""
    figure = Figure(figsize=(9.5, 0.2 + 2.1 * len(results)), layout="constrained")
    for result, row in zip(results, figure.subplots(len(results), 3, squeeze=False), strict=True):
        assert result.sweep is not None
        settings = result.sweep["settings"]
        is_noise = "scale" in settings[0]
        epsilons = [1 / each["scale"] if is_noise else each["epsilon"] for each in settings]
        areas = [3 + 1.5 * each["runs"] ** 0.5 for each in settings]
        fields = ("length", "count") if is_noise else ("columns", "rows")
        for axes, field in zip(row, fields, strict=False):
            sizes = [max(1, each[field]) for each in settings]
            axes.scatter(epsilons, sizes, areas, _BLUE, alpha=0.4, linewidths=0)
            axes.set(
                xscale="log", yscale="log", xlabel="1/scale" if is_noise else "ε", ylabel=field
            )
        for claimed, bound in result.sweep["bounds"]:
            row[2].scatter(claimed, bound / claimed, 16, _RED if bound > claimed else _BLUE)
        row[2].axhline(1, color="black", linewidth=1)
        row[2].set(xscale="log", xlim=row[0].get_xlim(), xlabel="claimed ε", ylabel="bound / claim")
        row[2].set_ylim(bottom=-0.08)
        row[0].set_title(_name(result), loc="left", fontweight="bold", fontsize="medium")
    return _saved(figure, "svg")


def comparison_plot(comparison: Comparison, form: str) -> bytes:
    """The rows of each algorithm. Numbers that may outgrow a float are drawn as logarithms."""
    figure = Figure(figsize=(7.5, 5.2), layout="constrained")
    axes = figure.subplots()
    is_vast = comparison.axis == "queries"
    across: Callable[[int], float] = math.log10 if is_vast else float
    names = dict.fromkeys(name for point in comparison.points for name in point.rows)
    for name, marker in zip(names, "os^vDx", strict=False):  # Markers tell them apart in print.
        points = [point for point in comparison.points if name in point.rows]
        sizes, rows = [across(p.size) for p in points], [math.log10(p.rows[name]) for p in points]
        axes.plot(sizes, rows, marker=marker, markersize=3, label=name)
    axes.axhline(math.log10(REAL_ROWS), color="grey", linestyle=":", label="the largest real table")
    if comparison.crossover:
        label = f"beats independent noise from {brief(comparison.crossover.size)}"
        axes.axvline(across(comparison.crossover.size), color="grey", linestyle="--", label=label)
    if not is_vast:
        axes.set_xscale("log", base=2 if comparison.points[-1].size <= 1024 else 10)
        axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel("log₁₀ of the queries" if is_vast else comparison.axis)
    axes.set_ylabel("log₁₀ of the rows needed")
    axes.set_title(comparison.setting, wrap=True, fontsize="medium", parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return _saved(figure, form)


def _saved(figure: Figure, form: str) -> bytes:
    content = io.BytesIO()
    # No date and fixed ids, so that the same figures give the same file.
    metadata: dict[str, Any] = {"Date": None} if form == "svg" else {"Title": PLOT_TITLE}
    metadata |= {"CreationDate": None} if form == "pdf" else {}
    with matplotlib.rc_context({"svg.hashsalt": "privlearn", "pdf.fonttype": 42}):
        figure.savefig(content, format=form, metadata=metadata)
    return content.getvalue()
