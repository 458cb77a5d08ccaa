"""`privlearn show`: what a release file says, at the terminal or as a page."""

from pathlib import Path
from typing import Annotated

import typer

from privlearn.options import SourceOption, TitleOption, flag, option


def command(
    release: Annotated[Path, typer.Argument(metavar="RELEASE", help="A release file.")],
    html: Annotated[Path | None, option("FILE", "Write a page for those who receive it.")] = None,
    title: TitleOption = None,
    source: SourceOption = None,
    force: Annotated[bool, flag("--force", "Replace an existing --html.")] = False,
) -> None:
    """Say what a release holds, what it cost and how good it is. This costs no privacy."""
    from impl.releases.output import check_destination
    from impl.releases.release import Release
    from privlearn.reports.release_text import print_summary, require_page, write_page

    require_page(html, title, source)
    if html is not None:
        check_destination(html, force=force, inputs=[release])
    opened = Release.load(release)
    print_summary(opened, release, has_page=html is not None)
    if html is not None:
        write_page(opened, html, title, source, force=force)
