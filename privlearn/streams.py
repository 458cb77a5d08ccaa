"""Standard output and error that outlive their reader, and their disk.

A reader may leave early, as `head` does, or a disk may fill. The command then goes on, so that
what cost privacy is still saved. If the reader left, the verdict still decides the exit status.
Any other failure is kept for the end of the run.
"""

import errno
import io
import os
import select
import sys
from typing import Any

from impl.releases.output import rescue

_NAMES = {"stdout": "Standard output", "stderr": "Standard error"}


class _Outliving(io.FileIO):
    error: OSError | None = None

    def write(self, data: Any) -> int:
        while self.error is None:
            try:
                return os.write(self.fileno(), data)
            except BlockingIOError:
                select.select([], [self], [])
            except OSError as error:
                self.error = error
        return len(data)


def prepare() -> None:
    """Call this first. Any column name then prints too, in any locale."""
    for name, access in (("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY)):
        stream = getattr(sys, name)
        if stream is None:  # It was closed: a result then fails to print, and progress is dropped.
            _replace(name, os.open(os.devnull, access), "backslashreplace", eager=True)
        elif stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            eager = name == "stderr" or stream.write_through
            _replace(name, stream.fileno(), stream.errors, eager=eager)
        elif name == "stdout" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")


def has_reader(name: str = "stdout") -> bool:
    """Whether what is printed still reaches anyone."""
    return _error(name) is None


def failures() -> list[str]:
    """Flush both streams, and say which could not be written. A reader that left is no failure."""
    found = []
    for name, title in _NAMES.items():
        getattr(sys, name).flush()
        if (error := _error(name)) and error.errno not in (errno.EPIPE, errno.ECONNRESET):
            found.append(
                f"{title} cannot be written: {error.strerror}. Free some space, or send it "
                "elsewhere."
            )
    return found


def print_or_rescue(text: str, suffix: str = ".json") -> None:
    """Print text that cost privacy and is in no file. If it does not arrive, keep it in one."""
    print(text, end="", flush=True)
    if not has_reader():
        cause = "Standard output did not take the result, which cost privacy."
        kept = rescue(text, cause, suffix=suffix)
        print(
            f"{cause} It is kept in {kept}: move that file, and do not run this again.",
            file=sys.stderr,
        )


def _replace(name: str, descriptor: int, errors: str, *, eager: bool) -> None:
    buffer = io.BufferedWriter(_Outliving(descriptor, "w", closefd=False))
    setattr(sys, name, io.TextIOWrapper(buffer, "utf-8", errors, None, eager))


def _error(name: str) -> OSError | None:
    raw = getattr(getattr(getattr(sys, name), "buffer", None), "raw", None)
    return raw.error if isinstance(raw, _Outliving) else None
