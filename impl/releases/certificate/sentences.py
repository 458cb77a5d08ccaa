"""A certificate in plain words. Every figure is rounded so that it remains a bound."""

import math
from fractions import Fraction

from impl.releases.certificate.record import Certificate
from impl.releases.terms import Promise, decimal_text

TOO_WIDE = Fraction(1, 4)
"""From this alpha on, the range around one answer is half of all that it could be."""
REMEDY = "More rows, fewer columns, a lower way, a larger epsilon or a delta above 0"


def summary(accuracy: Certificate | Promise, size: int | None = None, unit: str = "rows") -> str:
    """For instance: "With 95% confidence, all 54,809 answers are within 0.047 ...".

    With the `size` of the table, the bound is also given as a count. A figure that adds nothing to
    the one before it is left out.
    """
    examined = accuracy.queries if isinstance(accuracy, Certificate) else None
    if accuracy.gamma:
        covered = f"all but {decimal_text(100 * accuracy.gamma, up=True)}% of the answers are"
    else:
        covered = {None: "all answers are", 1: "the answer is"}.get(examined, "")
        covered = covered or f"all {examined:,} answers are"
    worst = bound(accuracy.alpha)
    count = "" if size is None else f" (±{in_units(accuracy.alpha, size, unit)})"
    claim = f"{covered} within {worst} of the true share{count}"
    sentences = [f"With {confidence(accuracy)} confidence, {claim}."]
    if isinstance(accuracy, Promise):
        sentences.append(f"Promised by the theorem, not measured. {accuracy.assumption}")
    else:
        most, mean = bound(accuracy.percentile_95), bound(accuracy.mean)
        if Fraction(most) < Fraction(worst) or (accuracy.gamma and most != worst):
            sentences.append(f"95% of them are within {most}.")
        if Fraction(mean) < min(Fraction(most), Fraction(worst)):
            sentences.append(f"The average error is at most {mean}.")
        if accuracy.gamma:
            sentences.append(f"This rests on {examined:,} queries drawn at random.")
    if accuracy.gamma:
        sentences.append("Any one answer may be among the exceptions.")
    return " ".join(sentences)


def warning(certificate: Certificate) -> str | None:
    """What to tell the user if the bound is too wide to be of use, and otherwise None."""
    if certificate.alpha < TOO_WIDE:
        return None
    return (
        "Warning: the certificate is too wide to rely on any one answer, which is a share from 0 "
        f"to 1 and may be off by {bound(certificate.alpha)}. {REMEDY} would narrow it. Each new "
        "run spends privacy again."
    )


def confidence(accuracy: Certificate | Promise) -> str:
    """Such as "95%"."""
    return f"{decimal_text(100 * (1 - accuracy.beta), up=False, digits=6)}%"


def bound(value: Fraction) -> str:
    """Two digits, rounded up."""
    return decimal_text(value, up=True, digits=2)


def in_units(share: Fraction, size: int, unit: str) -> str:
    """Such as "1,100 rows": two digits, rounded up. The unit is `rows` or `people`."""
    whole = min(size, math.ceil(Fraction(bound(share * size))))
    return f"{whole:,} {unit}" if whole != 1 else "1 row" if unit == "rows" else "1 person"
