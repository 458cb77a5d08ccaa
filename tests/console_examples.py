"""Run one `$ ` line of the docs, and compare what it prints with the lines shown under it.

Standard output and error are read together, in order. `...` stands for any text, and on a line of
its own for any number of lines. Progress is left out, as a terminal would have wiped it.
"""

import doctest
import os
import re
import subprocess

PROGRESS = re.compile(r"^.*: \d+% done, about [\d,]+ s to go\.\n", re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.DONT_ACCEPT_TRUE_FOR_1


def run(command, shown):
    ran = subprocess.run(
        ["bash", "-c", command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={**os.environ, "PYTHONUNBUFFERED": "1"},
        encoding="utf-8",
        errors="replace",
    )
    printed = PROGRESS.sub("", ran.stdout)
    status = re.search(r"# exit (\d+)$", command)
    if ran.returncode != int(status[1] if status else 0):
        raise SystemExit(f"{printed}\n$ {command}\nexited with {ran.returncode}")
    if shown.strip() and not doctest.OutputChecker().check_output(
        _bracketed(shown).replace("\x02...\x03", "..."), _bracketed(printed), FLAGS
    ):
        raise SystemExit(f"$ {command}\nThe page shows:\n{shown}\nIt printed:\n{printed}")


def _bracketed(text):
    """Each line has its own two ends, so `...` between whole lines can also stand for no line."""
    return "".join(f"\x02{line.rstrip()}\x03" for line in text.rstrip().split("\n"))
