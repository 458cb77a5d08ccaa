"""A private bound on the error of any synopsis.

Once a synopsis is fixed, its worst error is just another number that one row can barely move. A
small part of the budget therefore buys a bound on it, whatever method made the synopsis.
"""

from impl.releases.certificate.measured_errors import (
    certificate_share,
    certify_conjunctions,
    certify_queries,
)
from impl.releases.certificate.record import Certificate
from impl.releases.certificate.sentences import summary, warning

__all__ = [
    "Certificate",
    "certificate_share",
    "certify_conjunctions",
    "certify_queries",
    "summary",
    "warning",
]
