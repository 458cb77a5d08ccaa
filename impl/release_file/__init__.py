"""The `Release` object, its file, and the language in which it is asked."""

from impl.release_file.answering import Answer
from impl.release_file.contingency import Contingency
from impl.release_file.coverage import coverage
from impl.release_file.output import check_destination, write_atomically
from impl.release_file.release import Release
from impl.release_file.terms import NOT_PRIVATE, Privacy, Promise, Synopsis

__all__ = [
    "NOT_PRIVATE",
    "Answer",
    "Contingency",
    "Privacy",
    "Promise",
    "Release",
    "Synopsis",
    "check_destination",
    "coverage",
    "write_atomically",
]
