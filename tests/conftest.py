import gc
import os

# Test processes run side by side, and the threads of their matrix products would fight for cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from privlearn.cli import main
from proofs_as_tests.runner.one_check import _without_harvested_constants

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

LONG = (
    "test_the_learnt_formula_meets_alpha_and_gamma[all-conjunctions]",
    "test_the_learnt_formula_meets_alpha_and_gamma[wide-dnf]",
    "test_twin_is_caught[oracle-approximate-privacy/oracle-short-composition]",
    "test_twin_is_caught[release-approximate-privacy/release-classical-gaussian]",
    "test_twin_is_caught[reduction-sampled-privacy/reduction-measures-conflicts]",
    "test_boosting_mends_what_one_run_gets_wrong",
    "test_a_correct_target_passes[proofs_as_tests.targets.model]",
    "test_a_correct_target_passes[proofs_as_tests.targets.skeleton]",
    "test_a_correct_target_passes[proofs_as_tests.targets.real_valued]",
    "test_third_parties_get_the_verdicts_in_the_docs[opendp-violated0]",
    "test_third_parties_get_the_verdicts_in_the_docs[diffprivlib-violated1]",
    "test_a_skeleton_works_under_any_name_and_repeats_with_its_seed[spec.py]",
)
"""Each takes 15 to 50 seconds. They run only with `-m long`."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.name in LONG:
            item.add_marker(pytest.mark.long)


def pytest_collection_finish():
    """No garbage collection need go through all that the imports left."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def cases_from_the_seed_alone():
    """Otherwise a property test's cases depend on the modules that earlier tests imported."""
    with _without_harvested_constants():
        yield


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run `privlearn ARGUMENTS...` in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def real_tables():
    """The folder of real tables beside the checkout."""
    if not DATA.is_dir():
        pytest.skip("the real tables are not in ../shared/data")
    return DATA
