"""The `privlearn` command: finds the subcommand, and turns failures into exit status 2."""

import importlib
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from impl.releases.output import WriteError, saved_files
from impl.text import progress
from privlearn import commands, streams
from spec.errors import InputError

COULD_NOT_FINISH = 2
_MOST_NAMED = 5


class _Reporting(TyperCommand):
    """A command whose module has `outputs`. A mistyped option leaves no old pass there either."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, list(args))
        except typer.Exit:  # --help
            raise
        except Exception:
            ctx.resilient_parsing = ctx.ignore_unknown_options = True
            given, _, _ = self.make_parser(ctx).parse_args(args)
            importlib.import_module(self.callback.__module__).outputs(given).withdraw_passes()
            raise


def _show_version(asked: bool) -> None:
    if asked:
        print(f"privlearn {version('privlearn')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Check and run "Private Data Release via Learning Thresholds".

    Exit status: 0 done or no violation found, 1 violation found, 2 bad input or unfinished.
    """


def build(arguments: Sequence[str] = ()) -> typer.Typer:
    """The application; with just the command that `arguments` name, so that it starts quickly."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_root,
    )
    modules = {m.name.replace("_", "-"): m.name for m in pkgutil.iter_modules(commands.__path__)}
    for name in [arguments[0]] if arguments and arguments[0] in modules else modules:
        module = importlib.import_module(f"privlearn.commands.{modules[name]}")
        app.command(name, cls=_Reporting if hasattr(module, "outputs") else None)(module.command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit. Status 1 is kept for violations, so no failure may use it."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    streams.prepare()
    with saved_files() as saved:
        status, is_refused = _run(arguments)
    failures = streams.failures()
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
        status = COULD_NOT_FINISH
    if failures or is_refused or (saved and status not in (0, 1)):
        stream = sys.stdout if saved and not streams.has_reader("stderr") else sys.stderr
        print(_account(saved), file=stream, flush=True)
    sys.exit(status)


def _run(arguments: Sequence[str]) -> tuple[int | str | None, bool]:
    """The exit status, and whether the system refused a read or a write."""
    try:
        with progress.bars():
            build(arguments)(arguments, prog_name="privlearn")
    except SystemExit as stop:
        return stop.code, False
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        if isinstance(error, WriteError) and error.unsaved:
            _print_unsaved(error.unsaved)
        return COULD_NOT_FINISH, isinstance(error, WriteError | OSError)
    except MemoryError:
        print("error: out of memory. Ask for fewer queries, or free some memory.", file=sys.stderr)
    except Exception:
        traceback.print_exc()
    return COULD_NOT_FINISH, False


def _print_unsaved(text: str) -> None:
    """The last place for what cost privacy is whichever stream still works."""
    print(text, end="", flush=True)
    if streams.has_reader():
        print("It is on standard output instead: keep that.", file=sys.stderr)
    else:
        print(f"Here it is, to keep:\n{text}", file=sys.stderr)


def _account(saved: Sequence[str]) -> str:
    if not saved:
        return "No file was saved."
    more = f" and {len(saved) - _MOST_NAMED} more" if saved[_MOST_NAMED:] else ""
    return f"Saved in full: {', '.join(saved[:_MOST_NAMED])}{more}."
