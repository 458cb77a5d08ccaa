"""The reduction's parameters as numbers or formulas. The manual is docs/researchers.md."""

from spec.bounds.entry import bounds
from spec.bounds.result import Bounds

__all__ = ["Bounds", "bounds"]
