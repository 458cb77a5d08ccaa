"""A contingency table laid out for a person to read."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from impl.releases.asking.counts import Count
from impl.text.safe_text import readable

Cell = tuple[str | int, ...]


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
