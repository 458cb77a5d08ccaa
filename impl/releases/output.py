"""The one writer of users' files.

A file is written whole or not at all. Without `force` it replaces only an earlier file of its own
`Kind`, and what cost privacy has no kind. Even with `force` it replaces no input of the run, and
adds nothing to a folder that the run reads.
"""

import errno
import os
import secrets
import stat
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from spec.errors import InputError

StrPath = str | os.PathLike[str]
Content = bytes | str | Iterable[str]

_NO_HARD_LINKS = (errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL, errno.EMLINK)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LARGEST_REPORT = 2**28
_SAVED: ContextVar[list[str]] = ContextVar("saved")


class WriteError(InputError):
    """The system refused a write. `unsaved` is text that cost privacy and is in no file."""

    unsaved = ""


@dataclass(frozen=True)
class Kind:
    """A kind of file that costs nothing to make again, and the test of its content."""

    name: str
    matches: Callable[[bytes], object]

    def is_at(self, path: StrPath) -> bool:
        """Whether `path` holds such a file. One that cannot be read does not."""
        file = Path(path)
        try:
            is_small = file.is_file() and file.stat().st_size <= _LARGEST_REPORT
            return is_small and bool(self.matches(file.read_bytes()))
        except OSError:
            return False


@contextmanager
def saved_files() -> Iterator[list[str]]:
    """A list that gains the path of each file written within the block."""
    token = _SAVED.set([])
    try:
        yield _SAVED.get()
    finally:
        _SAVED.reset(token)


def check_destination(
    path: StrPath, *, force: bool = False, inputs: Iterable[object] = (), kind: Kind | None = None
) -> None:
    """Refuse a `path` that could not be written, by trying it. Call this before the long work.

    `inputs` are what the run reads. Those that name no file or folder are passed over.
    """
    target = Path(os.path.realpath(path))
    try:
        if os.fspath(path).endswith(os.sep) or target.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        if source := input_at(path, inputs):
            if source.is_dir():
                raise InputError(
                    f"{path} is in {source}, which is an input of this run. Write outside that "
                    "folder."
                )
            raise InputError(f"{path} is an input of this run. Write to another file.")
        with suppress(FileNotFoundError):
            _check_replaceable(path, force, kind)
        _write_beside(target, " ").unlink()
    except OSError as error:
        raise _refusal(path, error) from None


def check_distinct(paths: Iterable[StrPath]) -> None:
    """Refuse two outputs of a run that are one file, under whatever names."""
    seen = set()
    for path in paths:
        if _identity(path) in seen:
            raise InputError(f"Two outputs would go to the same file, {path}. Give each its own.")
        seen.add(_identity(path))


def input_at(path: StrPath, inputs: Iterable[object]) -> Path | None:
    """The input that a write to `path` would change, through links and hard links too."""
    target, folder = Path(os.path.realpath(path)), Path(os.path.realpath(Path(path).parent))
    touched = set(map(_identity, (target, *target.parents, folder, *folder.parents)))
    for source in inputs:
        if isinstance(source, str | os.PathLike) and os.access(source, os.F_OK):
            members = chain([Path(source)], Path(source).rglob("*"))
            if not touched.isdisjoint(map(_identity, members)):
                return Path(source)
    return None


def write_atomically(
    path: StrPath,
    text: Content,
    *,
    force: bool = False,
    kind: Kind | None = None,
    mode: int | None = None,
) -> None:
    """Write bytes, UTF-8 text or its pieces, so that a reader or a crash sees all of it or none.

    The file gets the permissions `mode`, or else those of the file that it replaces.
    """
    check_destination(path, force=force, kind=kind)
    target = Path(os.path.realpath(path))
    try:
        draft = _write_beside(target, text, mode)
        try:
            _publish(draft, target, force or (kind is not None and kind.is_at(target)))
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _refusal(path, error) from None
    _SAVED.get([]).append(os.fspath(path))


def write_or_rescue(path: StrPath, text: str, *, force: bool = False) -> None:
    """`write_atomically` for text that cost privacy: on failure it is kept in another file."""
    try:
        write_atomically(path, text, force=force)
    except InputError as error:
        kept = rescue(text, str(error), Path(path).absolute().parent)
        raise WriteError(
            f"{error} The result is kept in {kept}: move that file, and do not run the release "
            "again."
        ) from None


def rescue(text: str, cause: str, *folders: Path, suffix: str = ".json") -> Path:
    """Keep `text` under a new name in one of `folders`, or else in the temporary folder.

    If none takes it, the `WriteError` gives the `cause` and carries the text.
    """
    with suppress(FileNotFoundError):  # On a full disk no temporary folder counts as usable.
        folders += (Path(tempfile.gettempdir()),)
    for folder in folders:
        kept = folder / f"privlearn-rescued-{secrets.token_hex(4)}{suffix}"
        with suppress(InputError):
            write_atomically(kept, text)
            return kept
    error = WriteError(f"{cause} No other folder could take the result.")
    error.unsaved = text
    raise error from None


def _identity(path: StrPath) -> object:
    """What all the names of one file share, whether or not it exists yet."""
    try:
        status = Path(path).stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _refusal(path: StrPath, error: OSError) -> WriteError:
    remedy = "Choose a file in a folder that exists and is writable."
    if error.errno in _NO_ROOM:
        remedy = "Free some space, or write elsewhere."
    return WriteError(f"{path} cannot be written: {error.strerror}. {remedy}")


def _check_replaceable(path: StrPath, force: bool, kind: Kind | None) -> None:
    if not stat.S_ISREG(Path(path).stat().st_mode):
        raise InputError(f"{path} is not an ordinary file. Give the name of a file to write.")
    if not force and not (kind and kind.is_at(path)):
        unlike = f", and is not known to be {kind.name}" if kind else ""
        raise InputError(
            f"{path} already exists{unlike}. Choose another name, or replace it with --force "
            "(force=True in Python). If it cost privacy, making it again spends privacy again."
        )
    if not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only. Choose another name, or make it writable.")


def _write_beside(target: Path, content: Content, mode: int | None = None) -> Path:
    """A new file in the target's folder, flushed to the disk."""
    pieces = [content] if isinstance(content, bytes | str) else content
    draft = target.with_name(f".privlearn-{secrets.token_hex(8)}.tmp")
    file = draft.open("xb")
    try:
        with file:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(mode or target.stat().st_mode))
            file.writelines(piece.encode() if isinstance(piece, str) else piece for piece in pieces)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        draft.unlink()
        raise
    return draft


def _publish(draft: Path, target: Path, force: bool) -> None:
    if force:
        draft.replace(target)
    else:
        try:
            os.link(draft, target)  # Unlike a rename, this fails if the name has been taken since.
        except OSError as error:
            if error.errno not in _NO_HARD_LINKS:
                raise
            target.touch(exist_ok=False)
            draft.replace(target)
    with suppress(OSError):  # Not every system lets a folder be flushed.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
