"""Sections 4 and 5.1 as one proof that the solver checks. docs/proof.md says how to read it.

`language` and `graph` are the rules of the game. The hypotheses, the definitions and the facts are
all that is assumed. The rest are steps, which need no trust.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from sympy import And

from spec.errors import InputError
from spec.proof import accuracy, algorithm, cube, lemmas, one_threshold, privacy, ptf, spike
from spec.proof.closed_form import PrintedConstants
from spec.proof.conjunctions import AllConjunctions, Conjunctions
from spec.proof.constants import Constants, SharpConstants
from spec.proof.example import example
from spec.proof.graph import Kind, Node, Proof, step
from spec.protocols import Access
from spec.sharp import formulas as sharp

__all__ = ["CONSTANTS", "Constants", "Kind", "Node", "Proof", "example", "main_proof", "proof_of"]

CONSTANTS = {
    "paper": Constants(),
    "printed": PrintedConstants(),
    "sharp": SharpConstants(),
    "gaussian": SharpConstants(
        rows=sharp.GAUSSIAN_ROWS, spread=sharp.GAUSSIAN_VARIANCE, gaussian=True
    ),
}
"""Those of equations 6 to 8, the rows with a constant C, the sharp ones, and those with δ > 0."""

_PAPER, _FIXED_NOISE = CONSTANTS["paper"], lemmas.FixedNoise()
CONCLUSIONS = {
    "theorem-1.1": (CONSTANTS["printed"], "theorem"),
    "theorem-1.2": (Conjunctions(), "theorem"),
    "theorem-1.4": (AllConjunctions(), "theorem"),
    "theorem-3.9": (_PAPER, "theorem"),
    "lemma-4.1": (_PAPER, "oracle-private"),
    "lemma-4.2": (lemmas.Subsample(), "small-subsample"),
    "lemma-4.3": (lemmas.Agreement(), "gamma-likely small-subsample agreement"),
    "lemma-4.4": (_PAPER, "private"),
    "lemma-4.5": (_PAPER, "accurate"),
    "claim-4.6": (_FIXED_NOISE, "examples-likely"),
    "lemma-4.7": (_FIXED_NOISE, "share-likely"),
    "lemma-4.8": (_FIXED_NOISE, "hypothesis-good"),
    "claim-4.9": (_PAPER, "fall-is-near"),
    "theorem-4.10": (_PAPER, "theorem"),
    "equation-11": (_PAPER, "inverse-mass smooth"),
    "lemma-5.3": (ptf.SparsePTF(), "ptf-sign ptf-degree"),
    "claim-5.4": (spike.Spike(), "spike-values spike-degree"),
    "corollary-5.5": (ptf.RowPolynomial(), "row-values row-degree"),
    "lemma-5.9": (cube.CubePTF(), "ptf-sign ptf-degree"),
    "sharp-accuracy": (CONSTANTS["sharp"], "theorem"),
}
"""By statement: its own constants, and the nodes that are its conclusion."""

_SAMPLED = ("theorem-1.1", "theorem-1.2", "theorem-1.4", "theorem-4.10")


@lru_cache(maxsize=32)
def _nodes(constants: Constants, access: Access) -> list[Node]:
    gaussian, tail = constants.gaussian, constants.tail_failure
    nodes = [
        *algorithm.DEFINITIONS,
        *constants.nodes(access),
        *privacy.nodes(constants.spread, gaussian=gaussian),
        *one_threshold.labels(),
        *one_threshold.draws(tail, gaussian=gaussian),
        *one_threshold.hypotheses(access),
        *accuracy.budget(access),
        *accuracy.answers(),
        *accuracy.failures(constants.noise_failure, tail, gaussian=gaussian),
    ]
    theorem = step(
        "theorem",
        "The release is private and (α, β, γ)-accurate.",
        And(privacy.APPROXIMATE if gaussian else privacy.PURE, accuracy.ACCURATE),
        *("private", "accurate"),
    )
    nodes += [*accuracy.assembly(nodes, ["learner-beta"]), theorem]
    amended = {node.id: node for node in constants.amendments(access)}
    return [*(node for node in nodes if node.id not in amended), *amended.values()]


def main_proof(constants: Constants, access: Access, *goals: str) -> Proof:
    """Theorem 3.9, or with sampling access Theorem 4.10; or else the proof of the `goals`."""
    return Proof(_nodes(constants, access), *goals or ["theorem"])


def proof_of(statement: str, constants: str | None = None, **formulas: Any) -> Proof:
    """The graph that ends in a statement's conclusion, with `formulas` for some of its constants.

    A statement about the whole reduction can also be had under any of the `CONSTANTS`.
    """
    if statement == "theorem-5.1":
        raise InputError("theorem-5.1 has two parts. Ask for theorem-1.4 or for theorem-1.2.")
    if statement not in CONCLUSIONS:
        raise InputError(f"{statement} has no proof graph. These do: {', '.join(CONCLUSIONS)}.")
    own, goals = CONCLUSIONS[statement]
    if constants is not None and own not in CONSTANTS.values():
        raise InputError(f"{statement} is proved with its own constants. Leave out --constants.")
    if constants not in (None, *CONSTANTS):
        raise InputError(f"No constants are called {constants!r}. Use {', '.join(CONSTANTS)}.")
    chosen = replace(own if constants is None else CONSTANTS[constants], **formulas)
    access = Access.SAMPLING if statement in _SAMPLED else Access.EVALUATION
    return main_proof(chosen, access, *goals.split())
