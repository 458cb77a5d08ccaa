"""The words of `spec.proof`, read in one run of the reference model."""

import inspect
import random
from collections import Counter
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache

import numpy as np
from proof_reading import Reading

from spec import formulas as f
from spec import model
from spec.database import Database
from spec.proof import algorithm as a
from spec.proof.language import RANGES, i, j, q, t
from spec.protocols import BudgetSpentError, Reply
from spec.queries import Conjunctions
from spec.schedule import Schedule

QUERIES = Conjunctions(2, 2)
LISTED = dict(enumerate(QUERIES, 1))
SCHEDULE = {
    "subsample_size": a.subsample_size,
    "thresholds": f.thresholds,
    "learner_gamma": a.learner_gamma,
    "learner_beta": a.learner_beta,
    "b_iter": f.b_iter,
    "b_total": f.b_total,
    "tolerance": a.tolerance,
    "stop_below": a.stop_below,
    "shift": a.shift,
}
NEVER_SPENT = ("return Reply.SPENT", "pass")


@cache
def edited(*edits):
    """The names of `spec.model`, after some replacements in its source."""
    source, names = inspect.getsource(model), {"__name__": model.__name__}
    for old, new in edits:
        assert source.count(old) == 1, old
        source = source.replace(old, new)
    exec(source, names)
    return names


@dataclass
class Run:
    """One run. It stands in for the database, the noise and the learner, and notes all it sees.

    `noisy(query, count)` is a measurement. With a `script`, the oracle's replies are those.
    """

    database: Database
    noisy: object
    probes: list
    script: list | None = None
    counted: list = field(default_factory=list)
    measured: list = field(default_factory=list)
    replies: list = field(default_factory=list)
    lessons: list = field(default_factory=list)

    def go(self, edits, G, schedule, epsilon, seed):
        names, self.size = edited(*edits), self.database.size
        plain, run = names["Oracle"], self

        class Watched(plain):
            def ask_one(self, query, threshold):
                run.oracle, reply = self, super().ask_one(query, threshold)
                run.replies.append(run.script[len(run.replies)] if run.script else (query, reply))
                return run.replies[-1][1]

        names["Oracle"], rng = Watched, np.random.default_rng(seed)
        try:
            synopsis = names["privlearn"](self, QUERIES, G, self, schedule, epsilon, rng, self)
            self.answers = dict(zip(LISTED, synopsis(list(QUERIES)), strict=True))
        except BudgetSpentError:
            self.answers = None
        finally:
            names["Oracle"] = plain
        return self

    def count(self, queries, query):
        self.counted.append(query)
        return self.database.count(queries, query)

    def laplace(self, counts, *, sensitivity, scale):
        [count], query = counts, self.counted[-1]
        self.measured.append((query, count, scale))
        return [self.noisy(query, count)]

    def learn(self, task, oracle, rng):
        """Half its bits are the labels. The rest are a hash of all that it can see and remember."""
        examples = oracle.examples
        probes = self.probes if examples.size else []
        told = dict(zip(probes, oracle.evaluate(probes), strict=True))
        pick = random.Random(repr((self.lessons, examples, told, oracle.remaining, rng.random())))
        bits = {query: pick.randint(0, 1) for query in QUERIES}
        if pick.random() < 0.5:
            bits |= zip(examples.queries, examples.labels, strict=True)
        self.lessons.append({"task": task, "examples": examples, "told": told, "bits": bits})
        return lambda asked: [bits[query] for query in asked]


class World(Reading):
    """A real and an ideal run on the numbers `at`. `edits` break the model."""

    def __init__(self, at, database, G, noise, probes, seed, edits=()):
        super().__init__(at, WORDS, LAWS)
        self.database, self.G, self.noise, self.edits = database, G, noise, edits
        numbers = {name: at[symbol] for name, symbol in SCHEDULE.items()}
        schedule = Schedule(**{n: int(x) if x % 1 == 0 else x for n, x in numbers.items()})
        quiet = {query: z * (abs(z) <= at[a.eta] * database.size) for query, z in noise.items()}

        def run(table, *more, on=database, probes=probes, script=None, **changes):
            noisy = table if callable(table) else lambda query, count: count + table[query]
            plan = replace(schedule, **changes)
            return Run(on, noisy, probes, script).go((*edits, *more), G, plan, at[f.epsilon], seed)

        self.run, self.real = run, run(noise)
        self.ideal = run(quiet, NEVER_SPENT)
        self.unstopped = run(quiet, NEVER_SPENT, stop_below=0)
        self.curious = run(quiet, NEVER_SPENT, stop_below=0, probes=list(QUERIES))
        self.drawn = G.sample(schedule.b_iter, np.random.default_rng(seed))
        self.quiet = quiet

    def replayed(self, on):
        """The run on another database, had it got the same noisy counts."""
        return self.run(lambda query, _: self.true_count(query) + self.noise[query], on=on)

    def true_count(self, query):
        return self.database.count(QUERIES, query)

    def places(self, index):
        """The values of an index. Spare noises are left out."""
        if index == t:
            return [Fraction(step, 40) for step in range(40)]
        return range(1, 1 + int(len(self.real.measured) if index == j else self.at[RANGES[index]]))

    def reply(self, i, q):
        return self.ideal.oracle.ask_one(LISTED[q], Fraction(i, self.at[f.thresholds] + 1))

    def real_reply(self, j, t):
        return edited(*self.edits)["Oracle"].ask_one(self.real.oracle, self.new_query(j), t)

    def conditioned(self, i, q):
        kept = {LISTED[r] for r in LISTED if self.reply(i, r) is not Reply.TOO_CLOSE}.__contains__
        return self.G.given(kept).mass([LISTED[q]])[0] if self.G.probability(kept) else 0

    def told(self, i, q):
        # With no example the model has no weight to give, and the definition asks for none.
        has_both = self.G.mass([LISTED[q]])[0] and self.reply(i, q) is not Reply.TOO_CLOSE
        return self.curious.lessons[i - 1]["told"].get(LISTED[q], (0, 1 if has_both else None))

    def new_query(self, j):
        return self.real.measured[j - 1][0]

    def other_count(self, j):
        return self.replayed(self.database.replace(OLD_ROW, NEW_ROW)).measured[j - 1][1]

    def fall(self, q):
        bits = [lesson["bits"][LISTED[q]] for lesson in self.unstopped.lessons]
        return (len(bits) + 1) * model.aggregate(bits)

    def evaluated(self, i, q):
        # A learner that spends the budget is cut short, and leaves no lesson.
        called = len(self.real.lessons) + (not self.real.answers)
        return i <= called and LISTED[q] in self.real.probes


OLD_ROW, NEW_ROW = 1, 2
WORDS = {
    "f": lambda w, q: w.database.answer(QUERIES, LISTED[q]),
    "f'": lambda w, q: w.subsample.answer(QUERIES, LISTED[q]),
    "G": lambda w, q: w.G.mass([LISTED[q]])[0],
    "G_": World.conditioned,
    "N": lambda w, q: w.noise[LISTED[q]],
    "N*": lambda w, q: w.quiet[LISTED[q]],
    "z": lambda w, j: w.noise[w.new_query(j)],
    "A": lambda w, j: w.real.oracle.noisy_answers[w.new_query(j)] * w.database.size,
    "one": lambda w, i, q: w.reply(i, q) is Reply.ABOVE,
    "zero": lambda w, i, q: w.reply(i, q) is Reply.BELOW,
    "new": lambda w, j: list(QUERIES).index(w.new_query(j)) + 1,
    "one_real": lambda w, j, t: w.real_reply(j, t) is Reply.ABOVE,
    "zero_real": lambda w, j, t: w.real_reply(j, t) is Reply.BELOW,
    "B": lambda w, i: w.unstopped.lessons[i - 1]["examples"].size,
    "weight": lambda w, i, q: w.told(i, q)[0],
    "told": lambda w, i, q: w.told(i, q)[1] is not None,
    "h": lambda w, i, q: bool(w.unstopped.lessons[i - 1]["bits"][LISTED[q]]),
    "fall": World.fall,
    "end": lambda w: len(w.ideal.lessons) + 1,
    "S": lambda w, q: w.real.answers and w.real.answers[q],
    "S*": lambda w, q: w.ideal.answers[q],
    "drawn": lambda w, q: LISTED[q] in w.drawn,
    "evaluated": World.evaluated,
    "asked": lambda w, q: LISTED[q] in dict(w.real.replies),
    "count": lambda w, j: w.real.measured[j - 1][1],
    "count'": World.other_count,
    "rest": lambda w, j: sum(
        times * QUERIES.holds(w.new_query(j), row)
        for row, times in (w.database.weights - Counter([OLD_ROW])).items()
    ),
    "P": lambda w, j: int(QUERIES.holds(w.new_query(j), OLD_ROW)),
    "P'": lambda w, j: int(QUERIES.holds(w.new_query(j), NEW_ROW)),
}


def _kept(w, get, count, draws, law, inside):
    weights = {query: get(law, q=q) for q, query in LISTED.items()}
    return (
        list(weights.values()) == w.G.mass(list(QUERIES))
        and w.drawn.total() == get(draws)
        and get(count) == sum(w.drawn[query] for q, query in LISTED.items() if get(inside, q=q))
    )


def _learnt(w, get, bits, count, *task):
    lesson, place = w.unstopped.lessons[get(i) - 1], get(i)
    examples, given = lesson["examples"], lesson["task"]
    replies = {query: w.reply(place, q) for q, query in LISTED.items()}
    told = w.curious.lessons[place - 1]["told"]
    return (
        [given.subsample_size, given.threshold, given.gamma, given.beta] == list(map(get, task))
        and list(examples.labels) == [replies[query] for query in examples.queries]
        and list(examples.repeats) == [w.drawn[query] for query in examples.queries]
        and all(label in (None, replies[query]) for query, (_, label) in told.items())
        and (get(count), get(bits)) == (examples.size, lesson["bits"][LISTED[get(q)]])
    )


def _rerun(w, get, real, ideal, table, other, read, wanted):
    first, second = (
        w.run({query: get(noise, q=q) for q, query in LISTED.items()}, NEVER_SPENT)
        for noise in (table, other)
    )
    same = get(real) == first.answers[get(q)] and w.real.measured == first.measured
    return get(ideal) == second.answers[get(q)] and (same or get(wanted) > w.at[f.b_total])


def _computed(w, get, result, source):
    """Another database, of the same size, gives the same result from the same source."""
    stranger = Database.from_weights(2, {0: w.database.size - 1, 3: 1})
    if (result, source) == (a.replies, a.measurements):
        return w.replayed(stranger).replies == w.real.replies
    assert (result, source) == (a.synopsis, a.replies)
    try:
        return w.run(w.noise, on=stranger, script=w.real.replies).answers == w.real.answers
    except IndexError:
        return False


# What one run can show of each law. That draws are independent and of their law, it cannot.
LAWS = {
    "Kept": _kept,
    "Learnt": _learnt,
    "Rerun": _rerun,
    "Computed": _computed,
    "Laplace": lambda w, get, z, scale: w.real.measured[get(j) - 1][2] == get(scale),
    "Noised": lambda w, get, noisy, count, other, z: (
        get(noisy) == get(count) + get(z) and get(other) == w.other_count(get(j))
    ),
    "Listed": lambda w, get, whole, part: len(w.real.counted) <= w.at[f.b_total],
    "Filled": lambda w, get, table, z: (
        len(set(w.real.counted)) == len(w.real.measured)
        and (LISTED[get(q)] != w.new_query(get(j)) or get(table) == get(z))
    ),
}
