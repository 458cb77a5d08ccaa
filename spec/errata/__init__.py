"""The faults found in the paper. None is known to break a main result once it is mended."""

from spec.errata.catalogue import ERRATA, Erratum, Kind
from spec.errata.demonstrations import Shown

__all__ = ["ERRATA", "Erratum", "Kind", "Shown"]
