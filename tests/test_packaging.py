"""What an installed privlearn needs, and what it leaves alone."""

import json
import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("spec", "impl", "proofs_as_tests", "privlearn")


def test_a_release_loads_none_of_the_checking_tools(tmp_path):
    program = """
import sys, privlearn
for method in "auto", "privlearn":
    privlearn.release([[0, 1], [1, 1]] * 50, way=2, epsilon=1, method=method).save(method)
    privlearn.Release.load(method)
print(*{name.partition(".")[0] for name in sys.modules})
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    unwanted = {"hypothesis", "pytest", "z3", "matplotlib", "proofs_as_tests"}
    assert "numpy" in loaded.split() and not unwanted & set(loaded.split())


def test_the_wheel_is_whole_and_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*"))
    kept = {p for p in files if p.is_file() and "__pycache__" not in p.parts}
    assert packed == {path.relative_to(ROOT).as_posix() for path in kept}

    # -S skips the .pth file through which an editable install would find the checkout.
    paths = [str(tmp_path / "site"), sysconfig.get_path("purelib")]
    subprocess.run(
        [sys.executable, "-S", "-m", "privlearn", "verify", "--only", "4.2", "--json", "out.json"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        check=True,
    )
    checks = json.loads((tmp_path / "out.json").read_text())["checks"]
    assert {check["outcome"] for check in checks} == {"no-violation-found"}
