"""A proof graph as text for a terminal, and as SMT-LIB files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from impl.releases import output
from privlearn.reports.kinds import is_sealed, sealed
from privlearn.reports.statement_text import labelled_rows
from spec.proof import Kind, Node, Proof
from spec.proof.graph import Fact, Use, bad_events
from spec.proof.language import WORDS, Named, arithmetic, show, word_of
from spec.solver import smtlib

KINDS = {
    Kind.HYPOTHESIS: "What the theorem assumes.",
    Kind.CHOICE: "A number that only the proof uses.",
    Kind.DEFINITION: "What the algorithm does, or what a word means.",
    Kind.LEAF: "An instance of an assumed fact. The solver proves that the fact applies.",
    Kind.STEP: "The solver proves it from the nodes that it uses, and from no others.",
    Kind.INDUCTION: "The solver proves it at 0, and from each value of one index to the next.",
}
_INDICES = (
    "A formula holds in every run, at every threshold i, draw of noise j, query q, y in 1, ..., w, "
    "whole r, u and db from 0, real t and x, and positive v. The ideal run is the real one with "
    "large noise set to 0 and no limit on the oracle; it learns at every threshold, stop or not."
)


def proof_text(statement: str, constants: str | None, proof: Proof) -> Iterator[str]:
    """The nodes in order, the bad events, the assumed facts and the words, a block at a time."""
    counts = [(kind, sum(n.kind is kind for n in proof.nodes.values())) for kind in Kind]
    key = [(str(kind), f"{count}. {KINDS[kind]}") for kind, count in counts if count]
    checked_under = statement if constants in (None, "paper", "printed") else "sharp-accuracy"
    check = ("check", f"privlearn verify --only {checked_under}")
    key.append(("claims", f"{len([*proof.claims()])}. The other nodes only restate what they use."))
    yield labelled_rows(f"The proof of {statement}", [*key, ("reading", _INDICES), check])
    for node in proof.nodes.values():
        yield labelled_rows(f"{node.id} ({node.kind})", node_rows(node))
    if bad := bad_events(proof.nodes.values()):
        yield labelled_rows("Bad events", [(id, show(proof.nodes[id].formula)) for id in bad])
    for fact in proof.facts:
        yield labelled_rows(f"Assumed: {fact.id} ({fact.source})", fact_rows(fact))
    yield labelled_rows("Words", words(proof))


def node_rows(node: Node) -> list[tuple[str, str]]:
    """One node, by label."""
    rows = [("says", node.says), ("formula", show(node.formula))]
    if node.fact and node.rule:
        rows += [("by", node.fact.id), ("needs", show(node.rule.supposing >> node.rule.needs))]
    if node.kind is Kind.INDUCTION and node.rule:
        rows.append(("needs", show(node.rule.needs)))
    return [*rows, ("uses", ", ".join(map(_use, node.uses)))]


def _use(use: Use) -> str:
    return " at ".join([use.id, *(f"{index} = {show(value)}" for index, value in use.values)])


def fact_rows(fact: Fact) -> list[tuple[str, str]]:
    """The one statement of a fact, in words and as the rule that its instances come from."""
    rule = fact.general()
    needs = show(rule.supposing >> rule.needs)
    return [("says", fact.says), ("if", needs), ("then", show(rule.gives))]


def words(proof: Proof) -> list[tuple[str, str]]:
    """Each name in the proof's formulas, with its meaning or the condition that it is short for.

    The first rows are the signs that the solver takes for granted.
    """
    found: dict[str, str] = {}
    symbols: set[Any] = set()

    def note(formula: Any) -> None:
        if isinstance(formula, Named):
            if show(formula.args[0]) not in found:
                found[show(formula.args[0])] = f"{show(formula)}: {show(formula.args[1])}"
        elif name := word_of(formula):
            found[name] = WORDS[name].meaning
        for part in formula.args:
            note(part)

    for node in proof.nodes.values():
        note(node.formula)
        symbols |= arithmetic(node.formula).free_symbols
    signs = {
        "(positive)": [s for s in symbols if s.is_positive],
        "(at least 0)": [s for s in symbols if s.is_nonnegative and not s.is_positive],
        "(whole)": [s for s in symbols if s.is_integer],
    }
    for label, chosen in signs.items():
        found[label] = ", ".join(sorted({s.name.partition("(")[0] for s in chosen}))
    return sorted(found.items(), key=lambda entry: entry[0].lower())


def write_smtlib(proof: Proof, folder: Path, *, force: bool = False) -> int:
    """Write one script for each claim, each of which is unsatisfiable. Returns how many."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise output.WriteError(
            f"Cannot write to {folder}: {error.strerror}. Give --smtlib a folder that can be made."
        ) from None
    nodes = {folder / f"{c.name}.smt2": proof.nodes[c.name] for c in proof.claims()}
    output.check_distinct(nodes)
    for path, node in nodes.items():
        output.check_destination(path, force=force, kind=_kind(proof, node))
    for path, node in nodes.items():
        script = sealed(_script(proof, node), ";")
        output.write_atomically(path, script, force=force, kind=_kind(proof, node))
    return len(nodes)


def _script(proof: Proof, node: Node) -> str:
    return smtlib(proof.claim(node), [node.says])


def _kind(proof: Proof, node: Node) -> output.Kind:
    """A script with no seal is unedited if it is the very one that would be written."""
    return output.Kind(
        "an unedited step of a proof",
        lambda content: is_sealed(content, ";") or content == _script(proof, node).encode(),
    )
