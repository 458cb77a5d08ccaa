"""Open a table."""

from __future__ import annotations

import csv
import os
from typing import Any

import numpy as np

from impl.domain import Domain
from impl.tables.packed import PackedTable
from impl.tables.source import CountSource
from spec.errors import InputError


def read_table(source: Any, schema: Any = None) -> CountSource:
    """Read a CSV file of 0/1 columns, an array or a data frame."""
    if schema is not None:
        raise InputError("Schemas are not read yet. Give a table of 0/1 columns.")
    if isinstance(source, CountSource):
        return source
    if isinstance(source, str | os.PathLike):
        with open(source, encoding="utf-8-sig", newline="") as file:
            names = next(csv.reader(file))
            bits = np.loadtxt(file, delimiter=",", dtype=np.int8, ndmin=2)
        return PackedTable.from_array(bits, Domain.binary(names))
    if hasattr(source, "columns"):
        return PackedTable.from_array(source.to_numpy(), Domain.binary(map(str, source.columns)))
    return PackedTable.from_array(source)
