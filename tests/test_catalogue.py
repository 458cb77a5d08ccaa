"""How the evidence is arranged, and that none of what was released is lost."""

import graphlib
import json
import subprocess
import sys
from pathlib import Path

import grimp

from proofs_as_tests import catalogue
from spec import registry

# Each line is a check of commit 1a5b30a and its twins. Reports and `--only` name them by these ids.
RELEASED = Path(__file__).parent / "fixtures" / "evidence-ids.txt"

# Notes the module whose top level is running whenever a check is made or is given a twin.
WHERE = """
import json, sys
from proofs_as_tests import catalogue, check

places = []

def noting(method):
    def noted(self, *arguments):
        method(self, *arguments)
        frame = sys._getframe()
        while frame.f_code.co_name != "<module>":
            frame = frame.f_back
        places.append((self.id, frame.f_globals["__name__"]))
    return noted

for name in ("__init__", "twin", "also_rejects"):
    setattr(check.Check, name, noting(getattr(check.Check, name)))
catalogue.checks()
print(json.dumps(places))
"""


def group(module):
    return module.split(".")[2]


def test_no_released_check_or_twin_is_lost():
    rows = [line.split(": ") for line in RELEASED.read_text().splitlines()]
    released = {(check, twin) for check, twins in rows for twin in twins.split()}
    assert (len(rows), len(released)) == (180, 237)
    assert {check for check, _ in rows} <= set(catalogue.checks())
    assert released <= {(twin.check, twin.id) for twin in catalogue.twins().values()}


def test_a_check_and_its_twins_are_in_the_group_of_its_statement():
    groups = {
        statement.id: group(module.__name__)
        for module in registry.modules("spec.statements")
        for statement in getattr(module, "STATEMENTS", ())
    }
    places = json.loads(subprocess.check_output([sys.executable, "-c", WHERE]))
    checks = catalogue.checks()
    assert {id for id, _ in places} == set(checks)
    assert [(id, at) for id, at in places if group(at) != groups[checks[id].statement]] == []


def test_imports_run_in_no_circle_among_modules_or_among_groups():
    graph = grimp.build_graph("proofs_as_tests", "spec", cache_dir=None)
    modules = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    groups = {}
    for module, imported in modules.items():
        if module.startswith("proofs_as_tests.checks."):
            others = {group(m) for m in imported if m.startswith("proofs_as_tests.checks.")}
            groups.setdefault(group(module), set()).update(others - {group(module)})
    assert len(list(graphlib.TopologicalSorter(modules).static_order())) > 100
    assert len(list(graphlib.TopologicalSorter(groups).static_order())) > 10
