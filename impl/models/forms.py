"""How each part of a release file is checked as it is read, and what is said of a damaged one."""

from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, ValidationError

from impl.text.json_input import Strict, first_fault
from spec.errors import InputError

Member = TypeVar("Member")
Many = Annotated[list[Member], Field(fail_fast=True)]
"""A list that may be long, and so is read no further than its first fault."""


class Form(Strict):
    """An object of a release file."""

    @classmethod
    def read(cls, data: object) -> Self:
        """`data` in this form, or an `InputError`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise damaged(first_fault(error)) from None


class Tagged(Form):
    """A synopsis or a hypothesis, whose `kind` says how to read its `data`."""

    kind: str
    data: dict[str, Any]


def damaged(fault: str) -> InputError:
    """The error for a file that no release would have written."""
    return InputError(f"It is damaged ({fault}). Use an unedited copy.")
