"""The three commands of the guide, and what comes of them."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas

import privlearn

ROOT = Path(__file__).resolve().parents[1]


def test_a_raw_table_becomes_synthetic_rows_and_a_page(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    generator = ROOT / "examples" / "generate_clinic.py"
    Path("clinic.csv").write_bytes(subprocess.check_output([sys.executable, generator]))
    guide = (ROOT / "docs" / "first-release.md").read_text("utf-8").replace("\\\n", "")
    schema, release, query, *_ = map(shlex.split, re.findall(r"(?m)^\$ privlearn (.*)", guide))
    for command in ([*schema, "--seed", 0], [*release, "--seed", 0, "--allow-draft"], query):
        run = cli(*command)
        assert run.status == 0, run.err

    real, drawn = pandas.read_csv("clinic.csv"), pandas.read_csv("synthetic.csv", dtype=str)
    assert list(drawn) == list(real)[1:] and len(drawn) == len(real)
    smoking = [f"ward == '{ward}' & smoker == 'yes'" for ward in ("heart", "children")]
    pairs = [(real[name].isna(), drawn[name] == "missing") for name in ("age", "region")]
    for true, synthetic in pairs + [(real.eval(rows), drawn.eval(rows)) for rows in smoking]:
        # The sample is unseeded. This is eight of its standard errors: a false alarm below 1e-9.
        assert abs(true.mean() - synthetic.mean()) < 0.02
    opened = privlearn.Release.load("release.json")
    edge = opened.domain.attributes[0].levels[0].removeprefix("before ")
    [count] = opened.counts([f"admitted>={edge}"])
    assert 0 < count.low <= (real.admitted >= edge).sum() <= count.high < len(real)
    page = Path("page.html").read_text("utf-8")
    assert f"before {edge}" in page and "epsilon = 1.5" in page and "patient_id" not in page
