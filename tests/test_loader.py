"""The one loader of targets, in this process and in an interpreter that has no privlearn."""

import subprocess
import sys
from pathlib import Path

import pytest

from privlearn.target_files import target_files
from proofs_as_tests import runner
from proofs_as_tests.targets import importer
from proofs_as_tests.targets.loader import absolute, load
from spec.errors import InputError

ALONE = """
import runpy, sys
name = runpy.run_path(sys.argv[1])["TargetName"].parse(sys.argv[2])
print(name.find_in(name.import_module(alone=True))())
"""
SPAWNING = """
import multiprocessing, helper
def inner(): return helper.VALUE
def f():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(inner)
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)


def test_each_folder_keeps_its_own_modules_and_hides_none():
    glue = "import impl, spec.errors\ndef f(): return impl.VALUE"
    write({"a/spec.py": glue, "a/impl.py": "VALUE = 1", "b/t.py": glue, "b/impl.py": "VALUE = 2"})
    path = list(sys.path)
    assert (load("a/spec.py:f")(), load(absolute("b/t.py:f"))()) == (1, 2) and sys.path == path


def test_every_reader_of_a_name_means_the_same_file(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write({"a:b/t.py": "def aggregate(bits): return sum(bits) / (len(bits) + 1)"})
    for target in ("~/a:b/t.py", " ~/a:b/t.py:aggregate"):
        assert tmp_path / "a:b/t.py" in target_files(target)
    report = runner.verify("~/a:b/t.py", only="aggregate-vectors")
    assert report.verdict == "no-violation-found" and list(report.target.source.files) == ["t.py"]


@pytest.mark.parametrize(
    ("target", "said"),
    [
        ("t.py", "does not name an object"),
        ("u.py:f", "no file u.py"),
        ("~nobody-at-all/t.py:f", "no file"),
        ("t.py:f.g", "Name one of its objects: f"),
        ("absent.module:f", "could not be imported"),
        ("impl.mine:f", "give your own as path/to/file.py"),
    ],
)
def test_a_bad_name_says_what_to_do(target, said):
    write({"t.py": "def f(): pass"})
    with pytest.raises(InputError, match=said):
        load(target)


@pytest.mark.parametrize("target", ["lib/glue.py:f", "lib/json.py:f", "here:f"])
def test_a_target_alone_in_another_interpreter(target):
    """One with a free name can start processes, and one named after a library does not hide it."""
    named = "import json, helper\ndef f(): return json.dumps(helper.VALUE)"
    write({"lib/glue.py": SPAWNING, "lib/json.py": named, "lib/helper.py": "VALUE = 7"})
    if target == "here:f":
        write({"here.py": SPAWNING, "helper.py": "VALUE = 7"})
    words = [sys.executable, "-I", "-S", "-c", ALONE, importer.__file__, target]
    assert subprocess.check_output(words, text=True, timeout=60) == "7\n"
