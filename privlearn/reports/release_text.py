"""What the commands say of a release: its summary, and what to type next."""

import shlex
import shutil
import sys
import textwrap
from pathlib import Path
from typing import TextIO

from impl.models.synthetic_rows import DrawnRows
from impl.releases.output import write_atomically
from impl.releases.release import Release
from impl.text.safe_text import is_plain
from spec.errors import InputError

_LONGEST_NAME = 40
_WIDEST = 100


def print_summary(release: Release, path: Path, *, has_page: bool) -> None:
    """The summary, and then commands that can be pasted."""
    print_lines(release.summary, sys.stdout)
    for command in commands(release, str(path), has_page=has_page):
        print(f"  {command}")


def require_page(path: Path | None, title: str | None, source: str | None) -> None:
    """Refuse words that would go nowhere."""
    if path is None and (title, source) != (None, None):
        raise InputError("--title and --source are for the page. Add --html FILE.")


def write_page(
    release: Release, path: Path, title: str | None, source: str | None, *, force: bool
) -> None:
    """Write the page, and say so."""
    from privlearn import page

    write_atomically(path, page(release, title=title, source=source), force=force)
    print(f"Wrote the page {path}.", file=sys.stderr)


def print_lines(text: str, stream: TextIO) -> None:
    """At a terminal each line is wrapped between words. Anywhere else it stays one line."""
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    for line in text.splitlines():
        wrap = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False).fill
        print(wrap(line) if stream.isatty() else line, file=stream)


def commands(release: Release, path: str, *, has_page: bool) -> list[str]:
    """Commands that work on this release, quoted for a shell."""
    file = "FILE" if not is_plain(path) else f"./{path}" if path.startswith("-") else path
    names = [
        a.name
        for a in release.domain.attributes
        if is_plain(a.name) and "," not in a.name and len(a.name) <= _LONGEST_NAME
    ]
    if release.marginals:
        names = [name for name in release.marginals.names[0] if name in names]
    names = names[: min(2, release.way or 0)]
    asked = [["query", file, "--table", ",".join(names), "--counts"]] if names else []
    asked = asked or [["query", file, "--all", "--counts"]]
    asked[0] += ["--each"] * (release.measurements is not None)
    if release.only_guesses:
        asked[0].append("--guess")
    if hasattr(release.synopsis, "sample_rows"):
        held = len(release.synopsis.values) if isinstance(release.synopsis, DrawnRows) else None
        asked.append(["query", file, "--sample", str(held or min(release.rows, 1000))])
    asked += [["show", file, "--html", "page.html"]] * (not has_page)
    return [shlex.join(["privlearn", *words]) for words in asked]
