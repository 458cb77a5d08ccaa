"""A proved claim as an SMT-LIB script, for any other solver to find unsatisfiable."""

import re
from collections.abc import Iterable

import z3

from spec.solver.claims import Claim
from spec.solver.refinement import contradiction

_ASCII = str.maketrans({"≤": "<=", "≥": ">=", "≠": "!=", "⇒": "=>", "⇔": "<=>"})
_RESERVED = {"abs", "and", "div", "exp", "false", "ite", "let", "mod", "not", "or", "true", "xor"}


def smtlib(claim: Claim, remarks: Iterable[str] = ()) -> str:
    """The very constraints that Z3 refuted, under the names of their terms.

    A logarithm, root, rounding or inverse is an unknown, and the middle part is what is said of it.
    """
    found = contradiction(claim)
    if found is None:
        raise ValueError(f"{claim.name} is not proved, so there is no proof to export")
    context = found.translation.context
    parts = {
        "Hypotheses.": found.hypotheses,
        "What is true of the signs and functions that occur.": found.facts,
        "The conclusion is false, or one of its terms is undefined.": [found.denial],
    }
    terms = {x.get_id(): str(term) for term, x in reversed(found.translation.terms.items())}
    names: dict[str, z3.ExprRef] = {}
    for x in found.translation.unknowns:
        name = re.sub(r"[^ -{}~]|\\", "?", terms.get(x.get_id(), "x").translate(_ASCII))
        while name in names or name in _RESERVED:
            name += "'"
        names[name] = x
    renaming = [(x, z3.Real(name, context)) for name, x in names.items()]
    body = [f"(declare-const {x.sexpr()} Real)" for _, x in renaming]
    for title, formulas in parts.items():
        body.append(f"; {title}")
        body += [f"(assert {z3.substitute(formula, renaming).sexpr()})" for formula in formulas]
    logic = "QF_NIRA" if any("(is_int " in line for line in body) else "QF_NRA"
    head = [f"; {line}" for remark in (claim.name, *remarks) for line in remark.splitlines()]
    head += ["(set-info :smt-lib-version 2.6)", f"(set-logic {logic})"]
    return "\n".join([*head, *body, "(check-sat)", ""])
