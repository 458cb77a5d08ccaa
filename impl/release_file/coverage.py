"""In plain words, what a release's certificate or promise says about some of its answers."""

from __future__ import annotations

from fractions import Fraction

from impl.release_file.release import Release
from impl.release_file.terms import decimal_text


def coverage(release: Release, terms: int = 1) -> str:
    """What can be said of answers that each add up at most `terms` of the release's own."""
    accuracy = release.accuracy
    source = "Certified" if release.promise is None else "Promised by the theorem, not measured"
    confidence = decimal_text(100 * (1 - accuracy.beta), up=False, digits=6)
    alpha = decimal_text(accuracy.alpha, up=True)
    if accuracy.gamma:
        share = decimal_text(100 * accuracy.gamma, up=True)
        text = (
            f"{source}: with {confidence}% confidence, all but {share}% of the release's answers "
            f"are within {alpha} of the true share. Any one answer may be among the exceptions."
        )
    else:
        text = (
            f"{source}: with {confidence}% confidence, all of the release's answers are within "
            f"{alpha} of the true share."
        )
    if terms == 1:
        return text
    text += f" A negation, or a table cell with a 0, adds up as many as {terms} of those answers"
    if accuracy.gamma:
        return f"{text}, and is not covered."
    bound = decimal_text(min(Fraction(1), terms * accuracy.alpha), up=True)
    return f"{text}, so it is covered only to within {bound}."
