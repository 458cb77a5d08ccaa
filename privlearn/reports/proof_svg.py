"""A proof graph as inline SVG, with each node spelt out below it. It needs no script."""

from dataclasses import dataclass
from statistics import mean

import jinja2
from markupsafe import Markup

from privlearn.reports import proof_text
from proofs_as_tests.runner import Report
from spec.proof import Proof, proof_of

_COLUMNS, _PITCH, _ROW = 7, 138, 58
_WIDTH, _HEIGHT = 126, 24
_DRAWN = {
    f"{statement}{infix}-proof": (statement, constants)
    for statement in ("theorem-3.9", "theorem-4.10")
    for infix, constants in (("", "paper"), ("-sharp", "sharp"))
}


@dataclass(frozen=True)
class _Box:
    """The middle of a node's box."""

    x: float
    y: float


def proof_drawing(environment: jinja2.Environment, report: Report) -> Markup:
    """The section that shows the first whole proof among the report's checks, if there is one."""
    checked = [_DRAWN[result.id] for result in report.checks if result.id in _DRAWN]
    if not checked:
        return Markup()
    statement, constants = checked[0]
    proof = proof_of(statement, constants)
    rows = _rows(proof)
    boxes = {
        id: _Box((column + 0.5) * _PITCH, (len(rows) - level - 0.5) * _ROW)
        for level, row in enumerate(rows)
        for id, column in row.items()
    }
    section = environment.get_template("proof.html").render(
        statement=statement,
        constants=constants,
        proof=proof,
        text=proof_text,
        boxes=boxes,
        curve=_curve,
        size=(_COLUMNS * _PITCH, len(rows) * _ROW),
        box=(_WIDTH, _HEIGHT),
    )
    return Markup(section)


def _rows(proof: Proof) -> list[dict[str, int]]:
    """The column of each node, row by row from the goal upwards. A node is above all its users."""
    users: dict[str, set[str]] = {id: set() for id in proof.nodes}
    for node in proof.nodes.values():
        for use in node.uses:
            users[use.id].add(node.id)
    rows: list[dict[str, int]] = []
    columns: dict[str, int] = {}
    waiting: list[str] = []
    while len(columns) < len(users):
        free = (id for id in users if id not in columns and users[id] <= columns.keys())
        waiting += [id for id in free if id not in waiting]
        chosen, waiting = waiting[:_COLUMNS], waiting[_COLUMNS:]
        wish = {id: mean([columns[u] for u in users[id]] or [_COLUMNS // 2]) for id in chosen}
        row, least = {}, 0
        for place, id in enumerate(sorted(chosen, key=wish.__getitem__)):
            row[id] = min(max(least, round(wish[id])), _COLUMNS - len(chosen) + place)
            least = row[id] + 1
        rows.append(row)
        columns |= row
    return rows


def _curve(source: _Box, user: _Box) -> str:
    """An edge. A long one runs down the gap beside its user's column, and so behind no box."""
    top, bottom, gap = source.y + _HEIGHT / 2, user.y - _HEIGHT / 2, _ROW - _HEIGHT
    start = f"M{source.x:g} {top:g}"
    if bottom - top <= gap:
        return start + _bend(source.x, top, user.x, bottom)
    side = 1 if source.x > user.x or user.x < _PITCH else -1
    lane = user.x + side * _PITCH / 2 + 3 * (user.y // _ROW % 3 - 1)
    down = _bend(source.x, top, lane, top + gap) + f"V{bottom - gap:g}"
    return start + down + _bend(lane, bottom - gap, user.x, bottom)


def _bend(x: float, y: float, to_x: float, to_y: float) -> str:
    middle = (y + to_y) / 2
    return f"C{x:g} {middle:g} {to_x:g} {middle:g} {to_x:g} {to_y:g}"
