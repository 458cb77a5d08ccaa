"""Theorems 3.9 and 4.10 as one proof that the solver checks. docs/proof.md says how to read it.

`language` and `graph` are the rules of the game. `laws`, `facts`, `learner`, `algorithm` and the
hypotheses in `constants` are all that is assumed. The rest are steps, which need no trust.
"""

from functools import lru_cache

from sympy import And

from spec.errors import InputError
from spec.proof import accuracy, algorithm, one_threshold, privacy
from spec.proof.constants import CONSTANTS, Constants
from spec.proof.example import example
from spec.proof.graph import Kind, Node, Proof, step
from spec.protocols import Access

__all__ = ["CONSTANTS", "Constants", "Kind", "Node", "Proof", "example", "main_proof", "proof_of"]

# By statement: its own constants, its access, and the node that is its conclusion.
_CONCLUSIONS = {
    "theorem-3.9": ("paper", Access.EVALUATION, "theorem"),
    "theorem-4.10": ("paper", Access.SAMPLING, "theorem"),
    "lemma-4.1": ("paper", Access.EVALUATION, "oracle-private"),
    "lemma-4.4": ("paper", Access.EVALUATION, "private"),
    "lemma-4.5": ("paper", Access.EVALUATION, "accurate"),
    "sharp-accuracy": ("sharp", Access.EVALUATION, "theorem"),
}


@lru_cache(maxsize=16)
def main_proof(constants: Constants, access: Access) -> Proof:
    """Theorem 3.9, or with sampling access Theorem 4.10."""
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
    return Proof([*nodes, *accuracy.assembly(nodes, ["learner-beta"]), theorem], "theorem")


def proof_of(statement: str, constants: str | None = None) -> Proof:
    """The graph that ends in a statement's conclusion, under one of the `CONSTANTS`."""
    if statement not in _CONCLUSIONS:
        raise InputError(f"{statement} has no proof graph. These do: {', '.join(_CONCLUSIONS)}.")
    own, access, goal = _CONCLUSIONS[statement]
    if (constants or own) not in CONSTANTS:
        raise InputError(f"No constants are called {constants!r}. Use {', '.join(CONSTANTS)}.")
    return main_proof(CONSTANTS[constants or own], access).up_to(goal)
