"""What the kernel refuses, and the front door. `verify` has the checks of its measurements."""

import copy
import inspect
import multiprocessing
import pickle
import re
import subprocess
import sys
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import grimp
import numpy as np
import pytest

import privlearn
from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.kernel.noise import ExactNoise
from impl.queries.domain import Domain, Workload
from spec.queries import Parities

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def kernel():
    return Kernel.open(
        read_table([[1, 0], [1, 1], [0, 0], [1, 0]]), Ledger(10**6), ExactNoise.from_seed(0)
    )


def test_a_measurement_spends_the_whole_of_its_kernel(kernel):
    half = kernel.part("1/2", "first")
    assert half.counts([1, 2, 3]).tolist() == [3, 1, 1]
    for spend in (lambda: half.counts([1]), lambda: kernel.counts([1]), lambda: kernel.part("0.6")):
        with pytest.raises(privlearn.InputError, match="is left"):
            spend()
    assert kernel.part("1/2").asking(Parities(2)).counts([3]).tolist() == [2]
    assert [(step.name, step.share) for step in kernel.steps] == [
        ("first", Fraction(1, 2)),
        ("measure counts", Fraction(1, 2)),
    ]
    assert [entry.answers.tolist() for entry in kernel.transcript] == [[3, 1, 1], [2]]


def test_a_copy_of_a_kernel_has_no_budget_of_its_own(kernel):
    copy.copy(kernel).counts([1])
    with pytest.raises(privlearn.InputError, match="is left"):
        kernel.counts([1])
    with pytest.raises(TypeError):
        copy.deepcopy(kernel)


def test_a_forked_process_cannot_spend(kernel):
    def spend():
        with pytest.raises(privlearn.InputError, match="forked"):
            kernel.counts([1])

    child = multiprocessing.get_context("fork").Process(target=spend)
    child.start()
    child.join()
    assert child.exitcode == 0


def test_what_a_method_holds_cannot_be_changed_or_pickled(kernel):
    kernel.part("1/2").counts([1])
    public = [getattr(kernel.domain, name) for name in dir(kernel.domain) if name[0] != "_"]
    arrays = [a for a in [*public, kernel.transcript[0].answers] if isinstance(a, np.ndarray)]
    assert len(arrays) >= 5 and not any(array.flags.writeable for array in arrays)
    with pytest.raises(TypeError, match="exact counts"):
        pickle.dumps(kernel.scores([1]))


class Nosy(Parities):
    def holds(self, query, item):
        raise AssertionError("it was shown a row")


@pytest.mark.parametrize(
    "ask",
    [
        lambda k: k.asking(Nosy(2)),
        lambda k: k.counts([]),
        lambda k: k.counts([4]),
        lambda k: k.counts([-1]),
        lambda k: k.counts([np.array([[0]])]),
        lambda k: k.counts(Workload(Domain.binary("abc"), 1)),
        lambda k: k.parities(2, [1]),
        lambda k: k.parities(1, [0.5]),
        lambda k: k.tables([[1]], [2]),
        lambda k: k.lone_scores([[1, 0, 1]]),
        lambda k: k.tables([[1, 2]], [2]),
        lambda k: Kernel.open(read_table([[1, 0]]), Ledger(10**6)).choose(k.scores([1])),
        lambda k: k.errors([1], [[0]], [1], [Fraction(3, 4)] * 2),
        lambda k: k.scores([1]).add([0.5], [0.5]),
        lambda k: k.errors([1], [[np.nan]], [1], [Fraction(1, 2)] * 2),
        lambda k: k.errors([1], [[0, 0]], [1], [Fraction(1, 2)] * 2),
        lambda k: k.errors([1], [[0]], [2], [Fraction(1, 2)] * 2),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_spent(kernel, ask):
    with pytest.raises(privlearn.InputError):
        ask(kernel)
    assert kernel.counts([1]).tolist() == [3] and len(kernel.transcript) == 1


def test_only_a_whole_unspent_budget_can_do_without_delta():
    def opened():
        return Kernel.open(read_table([[1]]), Ledger(2, "1e-6"))

    first, used = opened(), opened()
    assert first.purely().allowance.epsilon == 2
    part = used.part("1/100")
    for spend in (first.purely, lambda: first.part("1/100"), used.purely, part.purely):
        with pytest.raises(privlearn.InputError):
            spend()


def test_nothing_that_a_method_holds_prints_a_count():
    kernel = Kernel.open(read_table([[1]] * 4321 + [[0]] * 679), Ledger(1))
    assert "4321" not in f"{kernel!r} {kernel.scores([1])!r} {kernel.part('1/2')}"


def test_the_architecture_page_gives_the_kernel_and_all_that_it_imports():
    graph = grimp.build_graph("impl", "spec", cache_dir=None)
    own = {"impl.kernel", *graph.find_descendants("impl.kernel")}
    closure = own | graph.find_upstream_modules("impl.kernel", as_package=True)
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    for modules, pattern in ((own, "kernel is"), (closure, "imports come to")):
        lines = sum(len(inspect.getsourcelines(import_module(name))[0]) for name in modules)
        stated = re.search(rf"{pattern} about ([\d,]+) lines", page)[1]
        assert lines == pytest.approx(int(stated.replace(",", "")), rel=0.05) and lines <= 4000
    assert all(f"`{name.rpartition('.')[2]}.py`" in page for name in closure - own)


def test_the_front_door_loads_only_what_is_used():
    program = """
import sys, privlearn
assert not {"numpy", "sympy", "impl"} & set(sys.modules) and "release" in dir(privlearn)
privlearn.release([[0, 1]], way=1, epsilon=1)
assert not {"hypothesis", "pytest", "z3", "matplotlib"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_front_door_has_the_main_names_with_their_documentation():
    names = "InputError Release audit bounds certify dry_run page read_table release verify "
    names += "Claim NotMet PolynomialThreshold Scope Statement example_based exhaustive for_all "
    names += "property_based proved require ledger schema"
    assert sorted(privlearn.__all__) == sorted(names.split())
    assert all(
        callable(getattr(privlearn, n)) and getattr(privlearn, n).__doc__ for n in names.split()
    )


def test_a_release_displays_its_summary_as_text():
    release = privlearn.release([[0, 1]] * 9, way=1, epsilon=1, seed=0)
    assert repr(release) == release.summary and "<b>NOT PRIVATE" in release._repr_html_()
