"""Run every example in the README and the docs, a page at a time, as a reader would.

A `python` block is run, in one namespace with the page's others. So is each `$ ` line of a
`console` block, which must exit with 0 or with the status in its `# exit N`, and print any lines
that stand under it (see console_examples.py). A block after the line `<!-- file: NAME -->` is saved
under that name. Each page starts in a folder with just `examples/`.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
CONSOLE = Path(__file__).with_name("console_examples.py")
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]+))?\)")


def script(text):
    """One Python program that does what the page says, in order."""
    lines = [f"import pathlib as _pathlib, runpy; _run = runpy.run_path({str(CONSOLE)!r})['run']"]
    for name, language, body in BLOCK.findall(text):
        if name:
            lines.append(f"_pathlib.Path({name!r}).parent.mkdir(parents=True, exist_ok=True)")
            lines.append(f"_pathlib.Path({name!r}).write_text({body!r}, encoding='utf-8')")
        elif language == "python":
            lines.append(f"exec(compile({body!r}, 'example', 'exec'))")
        elif language == "console":
            lines += [f"_run({command!r}, {shown!r})" for command, shown in COMMAND.findall(body)]
    return "\n".join(lines)


def follow(text, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-c", script(text)],
        cwd=folder,
        env={**os.environ, "PATH": path, "PRIVLEARN_SAMPLES": "4000"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )


def runs_something(page):
    return "\n" in script(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", [*filter(runs_something, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    if '"node ' in script(text) and shutil.which("node") is None:
        pytest.skip("Node.js is not installed")
    run = follow(text, tmp_path)
    assert run.returncode == 0, f"{run.stdout[-3000:]}\n{run.stderr[-3000:]}"


@pytest.mark.parametrize(
    ("text", "works"),
    [
        ("```python\nx = 1\n```\n```python\nassert x == 1\n```\n", True),
        ("```python\nassert 1 == 2\n```\n", False),
        ("<!-- file: a.txt -->\n```text\nhi\n```\n```console\n$ grep hi \\\n  a.txt\n```\n", True),
        ("```console\n$ true\n$ false\n```\n", False),
        ("```console\n$ false  # exit 1\n```\n", True),
        ("```console\n$ true  # exit 2\n```\n", False),
        ("```console\n$ echo a; echo; echo b >&2\na\n\nb\n\n$ echo c\nc\n```\n", True),
        ("```console\n$ echo a\nb\n```\n", False),
        ("```console\n$ echo a; echo b >&2\na\n```\n", False),
        ("```console\n$ echo in 3 s\nin ... s\n```\n", True),
        ("```console\n$ echo in 3 h\nin ... s\n```\n", False),
        ("```console\n$ seq 5\n...\n1\n...\n2\n...\n5\n...\n```\n", True),
        ("```console\n$ seq 5\n1\n...\n4\n```\n", False),
        ("```console\n$ seq 15\n...\n5\n```\n", False),
        ("```console\n$ echo Fitting: 5% done, about 9 s to go.; echo a\na\n```\n", True),
    ],
)
def test_a_wrong_example_fails(text, works, tmp_path):
    assert (follow(text, tmp_path).returncode == 0) is works


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for path, anchor in LINK.findall(prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_readme_lists_every_page():
    linked = {path for path, _ in LINK.findall(PAGES[0].read_text(encoding="utf-8"))}
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= linked


def test_example_table_is_the_generated_one():
    generator = ROOT / "examples" / "generate_survey.py"
    printed = subprocess.check_output([sys.executable, generator], text=True)
    assert printed == (ROOT / "examples" / "survey.csv").read_text()
