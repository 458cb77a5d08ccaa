"""A proof as a graph: what each node asserts, and the claim that the solver must prove for it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import Any

import sympy
from sympy import And, Implies

from spec.proof import language
from spec.proof.language import RANGES, IllFormedError, Pr, arithmetic, blank, free, put, witnesses
from spec.solver import Claim


class Kind(StrEnum):
    """Why a node may be believed."""

    HYPOTHESIS = "hypothesis"  # of the theorem
    CHOICE = "choice"  # the proof names a number of its own, and the solver proves it positive
    DEFINITION = "definition"  # what the algorithm does, or what a word means
    LEAF = "leaf"  # an instance of an assumed fact, whose premises the solver proves
    STEP = "step"  # the solver proves it
    INDUCTION = "induction"  # the solver proves it at 0, and from each value to the next


@dataclass(frozen=True)
class Rule:
    """If `needs` holds wherever `supposing` does, at all indices and outcomes, so does `gives`."""

    needs: Any
    gives: Any
    supposing: Any = sympy.true


@dataclass(frozen=True)
class Fact:
    """An assumed fact. `rule` is its one statement, a function from what it is about to a `Rule`.

    `blanks` are its subjects in the general form: a string names placeholders, as for `blank`.
    """

    id: str
    says: str
    source: str
    rule: Callable[..., Rule]
    blanks: tuple[Any, ...]

    def general(self) -> Rule:
        """The rule about placeholders."""
        lists = (map(blank, b.split()) if isinstance(b, str) else [b] for b in self.blanks)
        return self.rule(*chain.from_iterable(lists))


@dataclass(frozen=True)
class Use:
    """An earlier node, as it stands or with `values` put for some indices, one after another."""

    id: str
    values: tuple[tuple[Any, Any], ...] = ()


def at(id: str, **values: Any) -> Use:
    """An instance of an earlier node."""
    return Use(id, tuple((language.INDICES[name], sympy.S(x)) for name, x in values.items()))


@dataclass(frozen=True)
class Node:
    """One assertion. Without a `rule` to discharge, it is taken as given."""

    id: str
    kind: Kind
    says: str
    formula: Any
    uses: tuple[Use, ...] = ()
    rule: Rule | None = None
    fact: Fact | None = field(default=None, compare=False)


def assume(id: str, says: str, *parts: Any) -> Node:
    """A hypothesis. One on an index would be for all its values, and yet be met at one."""
    if arithmetic(And(*parts)).free_symbols & {*language.INDICES.values()}:
        raise IllFormedError(f"the hypothesis {id} would bound an index")
    return Node(id, Kind.HYPOTHESIS, says, And(*parts))


def define(id: str, says: str, *parts: Any) -> Node:
    """A definition."""
    return Node(id, Kind.DEFINITION, says, And(*parts))


def choice(id: str, says: str, symbol: Any, value: Any, *uses: str) -> Node:
    """Names a positive number. Were it not proved so, the name's sign would be a hypothesis."""
    if not language.word_of(symbol) or free(value) or language.known(value):
        raise IllFormedError(f"{id} must give a number of the proof one value, before the run")
    if symbol.is_integer and not value.is_integer:
        raise IllFormedError(f"{symbol} is a whole number, and {value} may not be")
    rule = Rule(sympy.Gt(value, 0, evaluate=False), sympy.Eq(symbol, value))
    return Node(id, Kind.CHOICE, says, rule.gives, _uses(uses), rule)


@cache
def step(
    id: str, says: str, then: Any, *uses: str | Use, when: Any = True, via: Any = True
) -> Node:
    """`then` follows from the nodes used, in the case `when`, which must be able to arise.

    `via` is proved as well, and then dropped. It shows the solver a term to compare with.
    """
    rule = Rule(And(then, via), Implies(when, then), sympy.sympify(when))
    return Node(id, Kind.STEP, says, rule.gives, _uses(uses), rule)


@cache
def induction(id: str, says: str, index: Any, then: Any, *uses: str | Use, via: Any = True) -> Node:
    """`then` holds at every value of an index that counts from 0. `via` strengthens it.

    A use of the node itself is the inductive hypothesis at other values of the other indices.
    """
    if not (index.is_integer and index in language.INDICES.values()) or index in RANGES:
        raise IllFormedError(f"{index} does not count from 0, so there is no induction on it")
    both, again = And(then, via), [use for use in _uses(uses) if use.id == id]
    if any(index in dict(use.values) for use in again):
        raise IllFormedError(f"the inductive hypothesis holds at {index} alone")
    before = And(*(_instance(both, use) for use in again or [Use(id)]))
    base, onward = (put(both, index, value) for value in (sympy.S.Zero, index + 1))
    rule = Rule(And(base, Implies(before, onward)), then)
    return Node(id, Kind.INDUCTION, says, then, tuple(x for x in _uses(uses) if x.id != id), rule)


@cache
def leaf(id: str, says: str, fact: Fact, about: tuple[Any, ...], *uses: str | Use) -> Node:
    """The instance of a fact. Its formula and its premises are the fact's, and are never typed."""
    rule = fact.rule(*about)
    return Node(id, Kind.LEAF, says, rule.gives, _uses(uses), rule, fact)


def _uses(uses: Iterable[str | Use]) -> tuple[Use, ...]:
    return tuple(use if isinstance(use, Use) else Use(use) for use in uses)


def bad_events(nodes: Iterable[Node]) -> dict[str, Any]:
    """The events of a whole run whose probability a leaf bounds, by the id of that leaf."""
    return {
        node.id: node.formula.lhs.args[0]
        for node in nodes
        if node.kind is Kind.LEAF and isinstance(node.formula, sympy.Le | sympy.Lt)
        if node.formula.lhs.func == Pr and not free(node.formula)
        if not node.formula.rhs.has(Pr)
    }


class Proof:
    """The nodes on which the `goals` rest, each after those that it uses."""

    def __init__(self, nodes: Iterable[Node], *goals: str) -> None:
        offered: dict[str, Node] = {}
        for node in nodes:
            if offered.setdefault(node.id, node) != node:
                raise IllFormedError(f"two nodes are called {node.id}")
        _require_order({node.id: [use.id for use in node.uses] for node in offered.values()})
        self.goals = goals
        self.nodes: dict[str, Node] = {}
        for goal in goals:
            self._add(goal, offered)
        _require_free_choices(self.nodes.values())

    def _add(self, id: str, offered: dict[str, Node]) -> None:
        if id not in offered:
            raise IllFormedError(f"the proof has no node {id}")
        if id not in self.nodes:
            for use in offered[id].uses:
                self._add(use.id, offered)
            self.nodes[id] = offered[id]

    @property
    def facts(self) -> list[Fact]:
        """The facts that it assumes."""
        return list(dict.fromkeys(node.fact for node in self.nodes.values() if node.fact))

    def claims(self) -> Iterator[Claim]:
        """What the solver has to prove. A claim that only restates its premises is left out."""
        for claim in (self.claim(node) for node in self.nodes.values() if node.rule):
            if not {*_conjuncts(claim.conclusion)} <= {*claim.hypotheses, sympy.true}:
                yield claim

    def claim(self, node: Node) -> Claim:
        """That the nodes which `node` uses, and no others, discharge its rule."""
        if node.rule is None:
            raise IllFormedError(f"{node.id} is a {node.kind}, so there is nothing to prove")
        used = tuple(_instance(self.nodes[use.id].formula, use) for use in node.uses)
        return _claim(node.id, used, node.rule)


def _require_order(uses: Mapping[Any, Iterable[Any]]) -> None:
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        raise IllFormedError(f"the proof is circular: {error.args[1]}") from None


def _require_free_choices(nodes: Collection[Node]) -> None:
    """A number that is chosen twice, from itself or under a hypothesis would narrow the theorem."""
    assumed = [node.formula for node in nodes if node.kind is Kind.HYPOTHESIS]
    chosen: dict[Any, Any] = {}
    for symbol, value in (node.formula.args for node in nodes if node.kind is Kind.CHOICE):
        if symbol in chosen or any(formula.has(symbol) for formula in assumed):
            raise IllFormedError(f"{symbol} is not free to be chosen")
        chosen[symbol] = value.free_symbols
    _require_order(chosen)


@cache
def _claim(name: str, used: tuple[Any, ...], rule: Rule) -> Claim:
    assumed = [*used, rule.supposing]
    assumed += [meaning for formula in (*assumed, rule.needs) for meaning in witnesses(formula)]
    parts = [part for formula in assumed for part in _conjuncts(arithmetic(formula))]
    conclusion = arithmetic(rule.needs)
    symbols = conclusion.free_symbols.union(*(part.free_symbols for part in parts))
    parts += [index <= last for index, last in RANGES.items() if index in symbols]
    return Claim(name, tuple(dict.fromkeys(parts)), conclusion)


def _conjuncts(formula: Any) -> tuple[Any, ...]:
    return tuple(formula.args) if isinstance(formula, And) else (formula,)


@cache
def _instance(formula: Any, use: Use) -> Any:
    for index, value in use.values:
        # The solver takes the terms of a premise to be defined, so they must be so everywhere.
        if not (value.is_integer if index.is_integer else value.is_real):
            raise IllFormedError(f"{value} may be no value of the index {index}")
        signed = value > 0 if index.is_positive else value >= 0 if index.is_nonnegative else True
        in_range = And(value >= 1, value <= RANGES[index]) if index in RANGES else signed
        formula = Implies(in_range, put(formula, index, value))
    return formula
