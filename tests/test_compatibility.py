"""Programs and files of the release 1a5b30a keep working. Its fixtures are never written again."""

import inspect
import json
import pkgutil
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from test_docs import PAGES, follow, script

import privlearn
from impl.kernel.accounting import Ledger, pure
from impl.kernel.noise import ExactNoise
from impl.queries.domain import Workload
from proofs_as_tests.audit import engine
from proofs_as_tests.runner import objections

OLD = Path(__file__).parent / "fixtures" / "version1"
NAMES = json.loads((OLD / "names.json").read_text())


def differs_from_today(page):
    """If not, test_docs runs the very same program."""
    todays = (script(today.read_text(encoding="utf-8")) for today in PAGES)
    return script(page.read_text(encoding="utf-8")) not in todays


@pytest.mark.parametrize(
    "page", [*filter(differs_from_today, sorted(OLD.glob("*.txt")))], ids=lambda page: page.stem
)
def test_the_examples_of_its_docs_run(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    if '"node ' in text and shutil.which("node") is None:
        pytest.skip("Node.js is not installed")
    run = follow(text, tmp_path)
    assert run.returncode == 0, f"{run.stdout[-3000:]}\n{run.stderr[-3000:]}"


@pytest.mark.parametrize(("name", "parameters"), NAMES.items(), ids=NAMES)
def test_every_name_of_its_docs_takes_the_same_arguments(name, parameters):
    found = pkgutil.resolve_name(name)
    if not parameters:
        assert found is not None
        return
    now = inspect.signature(found).parameters
    kinds = {key: parameter.kind.name for key, parameter in now.items()}
    positional = [key for key, kind in kinds.items() if kind.startswith("POSITIONAL")]
    if name == "proofs_as_tests.audit.audit":  # It hands its options on.
        now = {**inspect.signature(engine.audit).parameters}
    assert set(parameters) <= set(now)
    kept = [key for key in parameters if key in positional]
    assert positional[: len(kept)] == kept
    added = (now[key] for key in set(now) - set(parameters))
    assert all(p.default is not p.empty or p.kind.name.startswith("VAR") for p in added)


@pytest.mark.parametrize(
    "line",
    [
        "from impl.noise import ExactNoise, single, bulk",
        "from impl.noise.bits import Bits",
        "from impl.circuits import *; Circuit, all_of",
        "from impl import learners; learners.PTFLearner",
        "from impl.learners.sieve import Subspace",
        "from impl.reduction import privlearn, first_fall; assert callable(privlearn)",
        "from impl.releasing.certifying import certify",
        "from impl.tables import read_table",
        "import impl; assert impl.accounting.Ledger is impl.kernel.accounting.Ledger",
    ],
)
def test_an_old_import_works_as_a_first_line(line):
    assert subprocess.run([sys.executable, "-c", line]).returncode == 0


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from impl.noise import nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import impl.noise.nothing  # noqa: F401


def test_the_mechanisms_that_took_counts_still_do():
    from impl.certificate.bounding import Design, bound
    from impl.methods.publishing import publish

    from impl.methods.independent import run
    from impl.methods.parities import measure

    table = privlearn.read_table([[1, 0]] * 750 + [[1, 1]] * 250)
    workload, noise = Workload(table.domain, 1), ExactNoise.from_seed(0)
    rng, ledger, both = np.random.default_rng(0), Ledger(100), [[0], [1]]
    assert measure(table, workload, pure(100), noise).values == pytest.approx([1, -0.5], abs=0.01)
    listed = run(table, workload, ledger, Fraction(1, 2), noise, rng)
    assert listed.estimate(both) == pytest.approx([1, 0.25], abs=0.01)
    assert ledger.remaining == Fraction(1, 2)
    _, made, found = publish(table, workload, "auto", Ledger(100), Fraction(1, 20), noise, rng)
    assert made.estimate(both) == pytest.approx([1, 0.25], abs=0.01) and found.alpha < 0.02
    found = bound(np.array([300, 5]), Design.listed(2, Fraction(1, 20)), 1000, pure(100), noise)
    assert 0.3 <= found.alpha < 0.31


def test_its_schema_opens():
    table = privlearn.read_table(OLD / "people.csv", OLD / "schema.json")
    assert table.count([[table.domain.names.index("sex=F")]]).tolist() == [13]


def test_its_report_opens():
    found = objections(OLD / "report.json")
    assert "partial" in found[0] and "impl/oracle.py is not as the report describes it." in found
