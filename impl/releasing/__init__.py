"""From a table to a `Release`, and from anyone's release to a certificate."""

from impl.releasing.certifying import Certification, certify
from impl.releasing.entry import METHODS, release

__all__ = ["METHODS", "Certification", "certify", "release"]
