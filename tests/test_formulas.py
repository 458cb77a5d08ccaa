"""Equations 6 to 8 in numbers, and how typed numbers become exact ones."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from spec.errors import InputError
from spec.exact import positive, proportion, rational, whole
from spec.parameters import paper_parameters

POINT = {"alpha": 0.1, "beta": 0.05, "gamma": 0.1, "epsilon": 1, "queries": 697}


@pytest.mark.parametrize(
    ("access", "b_total", "rows"),
    [("evaluation", 491_321_400, 26_115_179_589_007), ("sampling", 16_377_380, 753_530_312_154)],
)
def test_reference_values(access, b_total, rows):
    found = paper_parameters(**POINT, base_samples=1000, access=access)
    assert (found.subsample_size, found.thresholds, found.b_iter) == (2_887_133, 30, 8_188_690)
    assert (found.b_total, found.min_rows) == (b_total, rows)


def test_learner_is_asked_for_the_task_of_equation_6():
    asked = []
    paper_parameters(**POINT, base_samples=lambda *task: asked.append(task) or 1)
    assert asked == [(2_887_133, Fraction(1, 300), Fraction(1, 3600))]


@pytest.mark.parametrize(("alpha", "thresholds"), [("3/49", 49), (0.3, 10), (0.27, 12), (1, 3)])
def test_a_whole_quotient_is_not_rounded_up(alpha, thresholds):
    assert paper_parameters(**POINT | {"alpha": alpha}, base_samples=1).thresholds == thresholds


def test_one_query_still_gets_a_subsample():
    assert paper_parameters(**POINT | {"queries": 1}, base_samples=1).subsample_size > 0


@pytest.mark.parametrize(
    "typed", [0.1, "0.1", " 1/10 ", "1e-1", Decimal("0.1"), np.float32(0.1), np.float64(0.1)]
)
def test_a_tenth_is_a_tenth(typed):
    assert rational(typed, "x") == Fraction(1, 10)


@pytest.mark.parametrize(
    "typed", [float("nan"), float("inf"), "nan", "", "1/0", "one", None, True, "1e999999999", 0, -1]
)
def test_bad_epsilon_is_named(typed):
    with pytest.raises(InputError, match=r"^epsilon is"):
        positive(typed, "epsilon")


def test_ends_of_a_proportion():
    assert proportion(1, "alpha") == 1
    assert proportion(0, "delta", zero=True) == 0
    for value, ends, interval in [(0, {}, "(0, 1]"), (1, {"one": False}, "(0, 1)")]:
        with pytest.raises(InputError) as error:
            proportion(value, "alpha", **ends)
        assert interval in str(error.value)


def test_whole_numbers():
    assert [whole(v, "n") for v in ("1e20", np.int8(3), 4.0)] == [10**20, 3, 4]
    for value in (2.5, 0, True):
        with pytest.raises(InputError):
            whole(value, "n")
