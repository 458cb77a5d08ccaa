"""Generated claims against evaluation at 150 digits, which shares no code with the prover."""

import math
import random
import re
from fractions import Fraction

import mpmath
import pytest
import sympy
from bounds_questions import Question

from spec import asymptotics
from spec.bounds.decider import inequalities, paths
from spec.bounds.decider.regions import Range, Region, Relation
from spec.bounds.parser import read_formula
from spec.bounds.symbols import named
from spec.expressions import rebuild

mp = mpmath.mp.clone()
mp.dps = 150
NEAR = mp.mpf(10) ** -100
d, w, alpha, beta, epsilon = map(named, ["d", "w", "alpha", "beta", "epsilon"])
RULES = {
    sympy.Add: lambda *x: mp.fsum(x),
    sympy.Mul: lambda *x: mp.fprod(x),
    sympy.Pow: lambda x, y: x**y if abs(y) < 99 else RULES[sympy.exp](y * mp.log(x)),
    sympy.exp: lambda x: mp.exp(x) if abs(x) < 1e60 else mp.nan,
    sympy.log: mp.log,
    sympy.ceiling: lambda x: mp.ceil(x - NEAR * min(abs(x), 1)),
    sympy.floor: lambda x: mp.floor(x + NEAR * min(abs(x), 1)),
    sympy.Min: min,
    sympy.Max: max,
}


def value(formula, point):
    """Raises ArithmeticError where there is none, or it is out of reach."""
    if not formula.args:
        number = point.get(formula, formula)
        return +mp.e if number is sympy.E else mp.mpf(number.numerator) / number.denominator
    result = RULES[type(formula)](*(value(part, point) for part in formula.args))
    if not isinstance(result, mp.mpf) or not mp.isfinite(result):
        raise OverflowError if mp.isnan(result) else ArithmeticError
    return result


LEAVES = [
    "d",
    "d",
    "w",
    "w",
    "(1/alpha)",
    "(1/beta)",
    "(1/epsilon)",
    "log(1/beta)",
    "log(2*d)",
    "3",
]
SHAPES = ["({}+{})", "({}+{})", "{}*{}", "{}*{}", "max({},{})", "min({},{})", "log({}+{})"]
SHAPES += ["log(2+{})", "sqrt({})", "({})^2", "ceil({}/3)", "floor({}+1)", "(2*{}-alpha)"]
SHAPES += ["{}/log(2+{})", "{}*2^w", "(d+1)^sqrt({})", "2^sqrt({})", "{}*d^w", "log(3*d*{}/w)"]
SWAPS = [("d", "w"), ("w", "d"), ("alpha", "beta"), ("beta", "alpha"), ("2", "3"), ("3", "2")]
SWAPS += [("max", "min"), ("min", "max"), ("ceil", ""), ("floor", ""), ("sqrt", ""), ("1", "2")]
SWAPS += [("+", "*"), ("*", "+"), ("log", "sqrt"), ("sqrt", "2*log")]
RELATIONS = [(w, d), (beta, alpha), (w, sympy.log(d)), (d, 2**w), (alpha * w, sympy.S.One)]
COUNT_RANGES = [(1, None), (2, None), (2, None), (20, None), (2, 9), (3, 3)]
SHARE_RANGES = [(0, "1/2"), (0, "1/2"), (0, 1), (0, "1/50"), ("1/9", "1/3")]


def text(chooser, depth):
    if not depth:
        return chooser.choice(LEAVES)
    parts = (text(chooser, chooser.randrange(depth)), text(chooser, depth - 1))
    return chooser.choice(SHAPES).format(*reversed(parts))


def altered(chooser, formula):
    """A formula so like the first that the two are hard to compare."""
    for _ in range(chooser.randint(1, 3)):
        places = [
            (found, new)
            for old, new in SWAPS
            for found in re.finditer(rf"\b{old}\b" if old.isalnum() else re.escape(old), formula)
        ]
        found, new = chooser.choice(places or [(re.match("", formula), "2*")])
        formula = formula[: found.start()] + new + formula[found.end() :]
    return formula


def claims(count, seed):
    chooser = random.Random(seed)
    while count:
        first = text(chooser, chooser.randint(1, 3))
        pair = chooser.sample([first, altered(chooser, first)], 2)
        try:
            need, offer = (rebuild(read_formula(x, "A formula"), {}) for x in pair)
        except ValueError:
            continue
        relations = [Relation(*chooser.choice(RELATIONS))] * (chooser.random() < 0.4)
        box = {}
        for x in sorted(
            need.free_symbols.union(offer.free_symbols, *(r.symbols for r in relations)), key=str
        ):
            low, high = chooser.choice(COUNT_RANGES if x.is_integer else SHARE_RANGES)
            box[x] = Range(Fraction(low), high and Fraction(high), x == beta and high == 1)
        count -= 1
        yield need, offer, Region(box, tuple(relations))


def meets(region, point):
    return all(point[x] in side for x, side in region.box.items()) and all(
        value(x.small, point) <= value(x.large, point) + NEAR for x in region.relations
    )


def points(region, count=40):
    """From the ends of each range out to 10^40, and on the edge of w ≤ d."""
    chooser = random.Random(0)
    for _ in range(count):
        point, shared = {}, chooser.choice([2, 5, 10**3, 10**12])
        for x, side in region.box.items():
            step = chooser.choice([1, 1, 2, 3, 10, 200, shared, shared, 10**6, 10**40])
            top = side.high and side.high * (1 - Fraction(side.open, 10**9))
            point[x] = side.low * step if x.is_integer or not top else top / step
            point[x] = max(side.low, min(point[x], top or point[x]))
        if meets(region, point):
            yield point


def limited(work):
    def spend(amount):
        nonlocal work
        if (work := work - amount) < 0:
            raise ArithmeticError

    return spend


def broken_bounds(count, seed=0, having=()):
    """For each claim with a finite bound, whether some point is beyond it."""
    for need, offer, region in claims(count, seed):
        if having and not need.has(*having):
            continue
        prover = inequalities.Prover(region.box, limited(1500))
        if not all(map(prover.assume, region.relations)):
            yield any(True for _ in points(region)) and (need, offer, region)
            continue
        try:
            ratio = prover.positive(prover.read(need)) / prover.positive(prover.read(offer))
            most = min(prover.bounds(ratio, ratio.near))
        except ArithmeticError:
            continue
        if most < math.inf:
            limit = mp.mpf(most.numerator) / most.denominator + NEAR**0.5
            yield any(log_ratio(need, offer, x) > limit for x in points(region)) and (
                need,
                offer,
                region,
            )


def log_ratio(need, offer, point):
    """Infinite unless both have a positive value, and NaN if that is out of reach."""
    try:
        sides = value(need, point), value(offer, point)
    except OverflowError:
        return mp.nan
    except ArithmeticError:
        return mp.inf
    return mp.log(sides[0] / sides[1]) if min(sides) > 0 else mp.inf


def broken_paths(count, seed=0):
    """For each path that refutes a claim, whether evaluation far along it disagrees."""
    for need, offer, region in claims(count, seed):
        for path, _ in zip(paths.paths(region), range(8), strict=False):
            if kind := paths.failure(offer, need, path):
                try:
                    far = [along(path, t) for t in (10**25, 10**55)]
                    inside = meets(region, far[1])
                except OverflowError:
                    continue
                before, after = (log_ratio(need, offer, point) for point in far)
                wrong = after <= before < mp.inf and (kind == paths.UNBOUNDED or after < 0)
                # A maximum can keep the ratio flat for longer than any evaluation reaches.
                wrong &= abs(after - before) > NEAR or not (need / offer).has(sympy.Max, sympy.Min)
                yield (wrong or not inside) and (need, offer, region, path)


def along(path, t):
    values = {x: value(way, {asymptotics.t: t}) for x, way in path.items()}
    exact = {
        x: Fraction(*mpmath.libmp.to_rational(v._mpf_)) for x, v in values.items() if v < 1e300
    }
    if len(exact) < len(path):
        raise OverflowError
    return exact | {x: Fraction(way.p, way.q) for x, way in path.items() if way.is_Rational}


def test_no_bound_is_exceeded():
    found = list(broken_bounds(250))
    assert len(found) >= 100 and not any(found), next(filter(None, found), len(found))


def test_no_path_misleads():
    found = list(broken_paths(100))
    assert len(found) >= 100 and not any(found), next(filter(None, found), len(found))


def twin(monkeypatch, owner, name, change):
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: change(real(*given), *given))


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("_above", lambda real, _, atom: [atom.parts] if atom.kind is sympy.ceiling else real),
        ("_log_cases", lambda real, *_: real[:1]),
        ("_find_facts", lambda real, prover, *_: (x * prover.e ** Fraction(1, 9) for x in real)),
        ("_between_exponents", lambda real, *_: (x**-1 for x in real)),
    ],
    ids=["no rounding", "a case is lost", "facts 12% too strong", "exponents the wrong way round"],
)
def test_a_broken_prover_is_caught(monkeypatch, name, change):
    twin(monkeypatch, inequalities.Prover, name, change)
    assert any(broken_bounds(250, having=[sympy.ceiling] * (name == "_above")))


@pytest.mark.parametrize(
    ("owner", "name", "change"),
    [
        (paths, "_ends_inside", lambda *_: True),
        (asymptotics.Expansion, "outgrows", lambda real, x, y: real or x.order == y.order),
    ],
    ids=["it leaves the region", "equal orders differ"],
)
def test_a_broken_refuter_is_caught(monkeypatch, owner, name, change):
    twin(monkeypatch, owner, name, change)
    monkeypatch.setattr(paths, "_clamped", lambda path, _: path)
    assert any(broken_paths(100))


def verdicts(count, seed=0):
    """A learner's bound, against a tidy bound on the rows from one that is much like it."""
    chooser = random.Random(seed)
    for _ in range(count):
        learner = re.sub("alpha|epsilon", "gamma", text(chooser, chooser.randint(1, 2)))
        like = chooser.choice([learner, altered(chooser, learner).replace("alpha", "gamma")])
        form = chooser.choice(["C*{0}*log(2+{0})", "C*({0})^2", "(2+{0})^C", "1e12*{0}*log(2+{0})"])
        question = Question(None, f"base_samples={learner}", form.format(like), "2<=w<=d")
        yield question, question.bounds(), question.judge()


def is_wrong(question, found, judged):
    need = sympy.sympify(found["min_rows"])
    given = {named("beta"): sympy.Rational(1, 20), named("gamma"): sympy.Rational(1, 10)}
    offer = read_formula(question.candidate, "The candidate")
    values = given | {named(name): number for name, number in judged.values.items()}
    if judged.outcome == "proved":
        region = Region(dict.fromkeys((d, w), Range(Fraction(2), None)), (Relation(w, d),))
        return any(
            log_ratio(need, sympy.ceiling(offer, evaluate=False), values | x) > 0
            for x in points(region)
        )
    if judged.values:
        return not log_ratio(need, offer, {named("C"): 7} | values) > 0
    path = {named(x): sympy.sympify(way, {"t": asymptotics.t}) for x, way in judged.path.items()}
    before, after = (
        log_ratio(need, offer, given | {named("C"): 7} | along(path, t)) for t in (10**25, 10**55)
    )
    return after <= before and after < 0


def test_no_verdict_is_wrong():
    outcomes = []
    for question, found, judged in verdicts(16):
        outcomes.append(judged.outcome)
        assert judged.outcome == "undecided" or not is_wrong(question, found, judged), question
    assert outcomes.count("proved") >= 8 and outcomes.count("counterexample") >= 2
