"""The full table of shares over a few columns, as rows, as a data frame, or laid out to read."""

import itertools
import math
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from html import escape
from typing import Any

from impl.queries.conditions import Condition
from impl.releases.asking.answerers import Answer, ConjunctionAnswerer
from impl.releases.asking.counts import Count, adding_up
from impl.releases.asking.intervals import Estimate
from impl.text import spelling
from impl.text.safe_text import is_plain, quoted, readable
from spec.errors import InputError

Cell = tuple[str | int, ...]


@dataclass(frozen=True, repr=False)
class Contingency:
    """One answer for each combination of values of `columns`, the last column moving fastest.

    `counts` has the same answers as whole counts that add up, with intervals. `alpha` says how
    finely the shares print. `estimates` has the shares' own intervals, if those were asked for.
    """

    columns: tuple[str, ...]
    cells: tuple[Cell, ...]
    answers: tuple[Answer, ...]
    warning: str | None = None
    counts: tuple[Count, ...] = ()
    alpha: Fraction = field(default=Fraction(0), compare=False)
    estimates: tuple[Estimate, ...] = ()

    def __repr__(self) -> str:
        return "\n".join(filter(None, [self.warning, self.text()]))

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        """The shares as `listed`, less the header."""
        return self.listed()[1:]

    def listed(self, *, counts: bool = False) -> list[tuple[Any, ...]]:
        """A header, and each cell's values with its estimate or its count, and any interval.

        The names that follow the columns get underscores while they are taken.
        """
        figures: Sequence[Any] = self.counts if counts else self.estimates or self.answers
        added = [name for name in figures[0]._fields[1:] if name != "terms"]
        own = ((*cell, *f[1 : 1 + len(added)]) for cell, f in zip(self.cells, figures, strict=True))
        while set(added) & set(self.columns):
            added = [f"{name}_" for name in added]
        return [(*self.columns, *added), *own]

    def text(self, *, counts: bool = False, width: int = 100) -> str:
        """A cross-table of percentages, or of counts with their intervals."""
        if counts:
            texts = [[f"{c.count:,}", interval(c) and f"({interval(c)})"] for c in self.counts]
        else:
            texts = [[percentage(answer.estimate, self.alpha)] for answer in self.answers]
            for text, (_, _, *ends) in zip(texts, self.estimates, strict=False):
                known = [percentage(end, self.alpha) for end in ends if end is not None]
                text.append(f"({' to '.join(known)})" if known else "")
        return crosstab(self.columns, self.cells, texts, width)

    def to_pandas(self, *, counts: bool = False) -> Any:
        """`listed` as a pandas data frame. A seeded release leaves its warning in `attrs`."""
        header, *rows = self.listed(counts=counts)
        axes = zip(self.columns, zip(*self.cells, strict=True), strict=True)
        levels = {name: [*dict.fromkeys(own)] for name, own in axes if isinstance(own[0], str)}
        return data_frame(rows, header, levels, self.warning)


def contingency(
    answerer: ConjunctionAnswerer,
    names: Sequence[str],
    warning: str | None,
    count: Callable[[Answer], Count],
    size: int,
    alpha: Fraction,
) -> Contingency:
    """Every cell of the named columns. A 0 in a 0/1 column is a negation."""
    domain, language = answerer.workload.domain, answerer.language
    positions = [language.attribute(name) for name in names]
    if not positions or len(set(positions)) < len(positions):
        listed = ", ".join(map(spelling.shown, names)) or "none"
        raise InputError(f"The table's columns are {listed}. Name one or more, each once.")
    kept, fault = answerer.nearest_columns(positions, "The table")
    if fault:
        nearest = _options([domain.attributes[position].name for position in kept])
        raise InputError(f"{fault} The nearest table that can be given is: {nearest}")
    attributes = [domain.attributes[position] for position in positions]
    axes = list(map(language.values, positions))
    answerer.require_few_terms(math.prod(map(len, axes)))

    def cells(
        own: Sequence[Sequence[Condition]], margins: Sequence[Sequence[int]] = ()
    ) -> tuple[tuple[Answer, ...], tuple[Count, ...]]:
        answers = tuple(answerer.evaluate([tuple(sorted(q)) for q in itertools.product(*own)]))
        counts, keep_zeros = list(map(count, answers)), bool(domain.impossible)
        return answers, adding_up(answers, counts, size, margins, keep_zeros=keep_zeros)

    margins = [[total.count for total in cells([axis])[1]] for axis in axes if len(axes) > 1]
    answers, counts = cells(axes, margins)
    values = tuple(itertools.product(*(attribute.values for attribute in attributes)))
    return Contingency(tuple(a.name for a in attributes), values, answers, warning, counts, alpha)


def _options(names: Sequence[str]) -> str:
    """How to ask for the table of these columns in a shell."""
    texts = [name if is_plain(name) else quoted(name) for name in names]
    texts = texts if "," in "".join(texts) else [",".join(texts)]
    return " ".join(f"--table {shlex.quote(text)}" for text in texts)


def data_frame(
    data: Any, columns: Iterable[str], levels: Mapping[str, Sequence[str]], warning: str | None
) -> Any:
    """Rows, or a mapping of columns, with ordered `levels` and any `warning` in `attrs`."""
    try:
        import pandas
    except ImportError:
        raise InputError(
            "pandas is not installed. Install it, or use a table's `.rows`, or a sample as the "
            "dict that it is."
        ) from None
    frame = pandas.DataFrame(data, columns=list(columns))
    for name, own in levels.items():
        frame[name] = pandas.Categorical(frame[name], own, ordered=True)
    if warning:
        frame.attrs["warning"] = warning
    return frame


def percentage(share: float, alpha: Fraction) -> str:
    """With as many decimals as the noise supports, and at least one."""
    decimals = 1
    while decimals < 6 and alpha * 10 ** (decimals + 1) < 1:
        decimals += 1
    return f"{share:.{decimals}%}"


def interval(count: Count) -> str:
    """Such as "1,100 to 1,360", or nothing."""
    return "" if count.low is None else f"{count.low:,} to {count.high:,}"


def value_text(value: str | int) -> str:
    """A category, or yes or no."""
    return readable(value) if isinstance(value, str) else ("no", "yes")[value]


def crosstab(
    columns: Sequence[str], cells: Sequence[Cell], texts: Sequence[Sequence[str]], width: int
) -> str:
    """The last column runs across if that fits in `width`, and otherwise down with the others.

    Each cell has one or more `texts`, which are aligned with those of the cells above it.
    """
    names = list(map(readable, columns))
    widths = [max(map(len, parts)) for parts in zip(*texts, strict=True)]
    figures = [" ".join(map(str.rjust, parts, widths)).rstrip() for parts in texts]
    figures = [figure.ljust(max(map(len, figures))) for figure in figures]
    across = list(dict.fromkeys(cell[-1] for cell in cells))
    if len(names) > 1:
        starts = range(0, len(cells), len(across))
        stubs = _stubs([cells[start][:-1] for start in starts])
        rows = [[*s, *figures[i : i + len(across)]] for s, i in zip(stubs, starts, strict=True)]
        lines = _aligned([*names[:-1], *map(value_text, across)], rows, len(names) - 1, names[-1])
        if max(map(_width, lines)) <= width:
            return "\n".join(lines)
    rows = [[*stub, figure] for stub, figure in zip(_stubs(cells), figures, strict=True)]
    return "\n".join(_aligned([*names, ""], rows, len(names), ""))


def _stubs(cells: Sequence[Cell]) -> list[list[str]]:
    """The labels of the rows, each blank where it and all before it repeat the row above."""
    return [
        ["" if cell[: i + 1] == above[: i + 1] else value_text(v) for i, v in enumerate(cell)]
        for above, cell in zip([(), *cells], cells, strict=False)
    ]


def _aligned(header: list[str], rows: list[list[str]], stubs: int, title: str) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(header, *rows, strict=True)]

    def line(texts: Sequence[str]) -> str:
        gaps = (" " * (width - _width(text)) for text, width in zip(texts, widths, strict=True))
        padded = enumerate(zip(texts, gaps, strict=True))
        return "   ".join(t + gap if i < stubs else gap + t for i, (t, gap) in padded).rstrip()

    above = [" " * sum(width + 3 for width in widths[:stubs]) + title] * bool(title)
    return [*above, line(header), line(["-" * width for width in widths]), *map(line, rows)]


def _width(text: str) -> int:
    from rich.cells import cell_len  # It takes a while to load, and only a terminal needs it.

    return cell_len(text)
