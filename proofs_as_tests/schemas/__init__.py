"""The published JSON Schemas: `report`, `protocol` and `vectors`."""

import json
from importlib import resources
from typing import Any

from jsonschema import Draft202012Validator


def validator(name: str, part: str | None = None) -> Any:
    """A validator of a whole schema, or of one entry of its `$defs`."""
    schema = json.loads(resources.files(__name__).joinpath(f"{name}.json").read_text("utf-8"))
    if part is not None:
        schema = {"$defs": schema["$defs"], **schema["$defs"][part]}
    return Draft202012Validator(schema)
