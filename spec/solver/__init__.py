"""Claims of real arithmetic, written in SymPy and decided for all values by Z3.

`decide` answers `Proved` only when Z3 finds the negation unsatisfiable and the hypotheses have been
seen to hold somewhere, and `Refuted` only with exact values that were evaluated without Z3.
Everything else is `Undecided`.
"""

from spec.solver.claims import Claim, Decision, Proved, Refuted, Undecided, truth
from spec.solver.export import smtlib
from spec.solver.refinement import decide

__all__ = ["Claim", "Decision", "Proved", "Refuted", "Undecided", "decide", "smtlib", "truth"]
