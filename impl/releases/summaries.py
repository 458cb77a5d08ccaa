"""In plain words: what was released, what it cost, how good it is and what to do next.

Every figure is rounded so that it remains a bound.
"""

import math
from fractions import Fraction
from html import escape

from impl.models.synthetic_rows import DrawnRows
from impl.queries.kinds import CIRCUIT, MONOTONE, OWN, PARITIES
from impl.queries.marginals import Marginals
from impl.releases.asking.query_classes import Asked
from impl.releases.contents import Contents
from impl.releases.terms import Certificate, Privacy, Promise, decimal_text
from impl.text import spelling
from impl.text.safe_text import quoted

TOO_WIDE = Fraction(1, 4)
"""From this alpha on, the range around one answer is half of all that it could be."""
REMEDY = "More rows, fewer columns, a lower way, a larger epsilon or a delta above 0"

_MOST_SHOWN = 8


def describe(release: Contents) -> str:
    """A few lines on a whole release, each under its heading."""
    lines = [
        release.warning,
        f"Released: {released(release)}",
        f"Privacy: {_cost(release)}",
        protected_row(release.privacy),
        delta_warning(release),
        f"Learning: {release.effort.summary}" if release.effort else None,
        f"Accuracy: {accuracy(release)}",
        None if release.certificate is None else width_warning(release.certificate),
        f"Next: {_advice(release)}",
    ]
    return "\n".join(filter(None, lines))


def released(release: Contents) -> str:
    """What the answers are."""
    text = f"Estimates of {subject(release.asked)}, from {release.rows:,} {release.unit}."
    if isinstance(release.synopsis, DrawnRows):
        text += (
            f" They are the shares of {len(release.synopsis.values):,} synthetic rows, which the "
            "release holds, so what follows is true of those very rows."
        )
    return " ".join(filter(None, [text, weighing(release.privacy)]))


def _chosen_tables(marginals: Marginals) -> str:
    """Such as "the chosen tables age × sex; age × income"."""
    shown = [" × ".join(map(spelling.shown, names)) for names in marginals.names[:_MOST_SHOWN]]
    more = len(marginals.tables) - len(shown)
    listed = "; ".join(shown) + f"; and {more:,} more" * bool(more)
    return f"the chosen table{'s' * (len(shown) > 1)} {listed}"


def subject(asked: Asked) -> str:
    """A class of queries, such as "every table of up to 2 of the 8 columns"."""
    columns = len(asked.domain.attributes)
    if asked.marginals:
        return _chosen_tables(asked.marginals)
    if asked.kind == PARITIES:
        return "how often an odd number of any chosen columns say yes"
    if asked.kind == CIRCUIT:
        return "how often each test that a circuit describes is passed"
    if asked.kind == OWN:
        return f"how often each test of the class {quoted(asked.to_json()['name'])} is passed"
    if asked.way == 1:
        each = "the one column" if columns == 1 else f"each of the {columns:,} columns"
        return f"how common the values of {each} are"
    return f"every table of up to {asked.way} of the {columns:,} columns"


def weighing(privacy: Privacy) -> str | None:
    """What the answers are shares of, where that is not simply the rows."""
    if privacy.rows_per_person is None:
        return None
    return (
        f"Each person counts once, split evenly over their rows, of which at most "
        f"{privacy.rows_per_person:,} were kept: someone with half of those in a group adds a half "
        "to it. So shares and counts are of people, and errors are measured against the kept rows."
    )


def protected_row(privacy: Privacy) -> str | None:
    """What a row is, where that is not a line of the table."""
    if not privacy.frequency:
        return None
    return (
        "A frequency column gave the counts: each counted unit is the protected row, and not the "
        "line. Someone whom a line counts m times, as a survey weight does, is protected only at "
        "about m times epsilon."
    )


def budget(epsilon: Fraction, delta: Fraction) -> str:
    """Such as "epsilon = 1, delta = 1e-9", rounded up."""
    return "epsilon = {}, delta = {}".format(
        *(decimal_text(x, up=True, digits=6) for x in (epsilon, delta))
    )


def total_cost(privacy: Privacy) -> str:
    """What this run cost, together with its schema."""
    spent = budget(privacy.epsilon, privacy.delta)
    if privacy.schema_cost is None:
        return spent
    return (
        f"{budget(*privacy.total)} in all ({budget(*privacy.schema_cost)} to find the schema, and "
        f"{spent} for the answers)"
    )


def delta_warning(release: Contents) -> str | None:
    """What to say of a stored release whose delta protects nobody. None is made with one now."""
    if release.privacy.total[1] * release.rows < 1:
        return None
    return (
        f"Warning: delta is not below 1/{release.unit}, and so would allow some rows to be "
        "published outright. Do not publish this."
    )


def _cost(release: Contents) -> str:
    cost = total_cost(release.privacy)
    if release.warning:
        return f"None, for the reason above. The noise was sized for {cost}."
    if release.privacy.rows_per_person:
        return f"It cost {cost}. That protects each person, with all their rows."
    return f"It cost {cost}. That protects each row; someone with several rows is protected less."


def accuracy(release: Contents) -> str:
    """What the certificate or the promise says, and of which queries."""
    text = error_summary(release.accuracy, release.rows, release.unit) + _scope(release)
    is_signed = release.certificate is not None and release.certificate.negations
    if release.asked.kind == MONOTONE and not is_signed:
        text += " A negation, or a table's cell with a no, is a sum of several and less exact."
    return text


def _advice(release: Contents) -> str:
    uses = ["answers" if release.way is None else "counts and tables"]
    uses += ["synthetic rows"] * hasattr(release.synopsis, "sample_rows")
    is_safe = not (release.warning or delta_warning(release))
    return (
        ("The release can be shared. " if is_safe else "Do not share this release. ")
        + f"Ask it for {', or for '.join(uses)}, as often as you like: that costs no privacy. "
        "Releasing the table again does."
    )


def as_html(lines: str) -> str:
    """A summary for a notebook, with its warnings in bold."""
    tags = ((line, line.startswith(("NOT PRIVATE", "Warning"))) for line in lines.splitlines())
    return "".join(f"<p>{'<b>' * bold}{escape(line)}{'</b>' * bold}</p>" for line, bold in tags)


def _scope(release: Contents) -> str:
    if release.marginals:
        return (
            f" This covers only {_chosen_tables(release.marginals)}, and their margins. An answer "
            "across other columns would be a guess with no bound, and is given only on request."
        )
    if release.distribution is None:
        return ""
    is_listed = release.certificate is not None and not release.certificate.gamma
    return (
        " This speaks only of the query distribution that was given for the release "
        f"({quoted(release.distribution)}), and says nothing of other queries. "
    ) + (
        "Each of its queries counts once, whatever its weight."
        if is_listed
        else "Shares and means are by its weights, so many light queries may be further off."
    )


def coverage(release: Contents, terms: int = 1) -> str:
    """What can be said of answers that each add up at most `terms` of the release's own."""
    stated = release.accuracy
    source = "Certified" if release.promise is None else "Promised by the theorem, not measured"
    share = f"but {decimal_text(100 * stated.gamma, up=True)}% " if stated.gamma else ""
    which = "covered" if release.marginals else "release's"
    text = (
        f"{source}: with {confidence(stated)} confidence, all {share}of the {which} answers are "
        f"within {bound(stated.alpha)} of the true share."
    )
    if release.promise is not None:
        text += f" {release.promise.assumption}"
    text += " Any one answer may be among the exceptions." * bool(share) + _scope(release)
    if terms > 1:
        text += f" A range, a union or a negation here adds up as many as {terms:,} of those, "
        if stated.gamma or release.distribution:
            text += "and is not covered."
        else:
            text += (
                f"so it is covered only to within {bound(min(Fraction(1), terms * stated.alpha))}."
            )
    return " ".join(filter(None, [text, weighing(release.privacy)]))


def counting(release: Contents) -> str:
    """How to read counts and their intervals."""
    text = f"Counts are of {release.rows:,} {release.unit}."
    if release.accuracy.gamma or release.distribution:
        return f"{text} They have no intervals, since no one answer is covered for sure."
    which = "Any intervals given" if release.marginals else "All intervals"
    assuming = "" if release.promise is None else ", if the learner meets its sample bound"
    return (
        f"{text} {which} hold together, with {confidence(release.accuracy)} confidence{assuming}."
    )


def each_coverage(release: Contents) -> str:
    """How to read intervals that hold one at a time."""
    text = (
        "Each interval holds by itself with 95% confidence, so up to 1 in 20 may miss, and more "
        f"among those picked for standing out. The table has {release.rows:,} {release.unit}."
    )
    if release.measurements is None:
        text += " This release keeps no measurements, so they rest on its stated accuracy alone."
    assumption = release.promise.assumption if release.promise else None
    return " ".join(filter(None, [text, assumption, weighing(release.privacy)]))


def error_summary(
    accuracy: Certificate | Promise, size: int | None = None, unit: str = "rows"
) -> str:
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


def width_warning(certificate: Certificate) -> str | None:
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
