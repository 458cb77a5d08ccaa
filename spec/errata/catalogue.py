"""Each fault: what is printed, in our words; its mend; and what it affects."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

from spec.errata import demonstrations as show


class Kind(StrEnum):
    """How serious a fault is."""

    FALSE = "false as stated"
    GAP = "gap in the proof"
    MISPRINT = "misprint"
    READING = "easy to misread"


@dataclass(frozen=True)
class Erratum:
    """A fault in the registered `statements`. `demonstrate` is None where it is only to be read."""

    id: str
    kind: Kind
    statements: tuple[str, ...]
    printed: str
    mended: str
    affects: str
    demonstrate: Callable[[], show.Shown] | None = None


_CONJUNCTIONS = ("theorem-1.2", "corollary-1.3", "theorem-1.4", "theorem-5.1")

ERRATA = (
    Erratum(
        "step-four",
        Kind.FALSE,
        ("figure-2", "claim-4.9"),
        "Step 4 returns the index at which the hypotheses first rise from 0 to 1. But they go from "
        "1 to 0 as the threshold rises, and an index is not an answer.",
        "Take h_0 = 1 and h_{k+1} = 0, and return the threshold t_i at the first fall.",
        "Any literal implementation. The proof plainly has the mended rule in mind.",
        show.step_four,
    ),
    Erratum(
        "calls-counted",
        Kind.FALSE,
        ("figure-1", "lemma-4.3"),
        "The oracle stops after b calls. Theorem 4.10 allows 2·b_iter and makes k·b_iter.",
        "Count distinct queries, as Lemma 4.1 does, and give a spent budget its own reply.",
        "A literal implementation. Theorem 4.10 stands: its proof counts distinct queries.",
        show.calls_counted,
    ),
    Erratum(
        "empty-subsample",
        Kind.FALSE,
        ("lemma-4.2",),
        "The lemma admits α = 0, and for a single query its subsample has no rows.",
        "Take α > 0, and count a single query as two.",
        "Only those two corner cases.",
        show.empty_subsample,
    ),
    Erratum(
        "leaf-width",
        Kind.FALSE,
        ("lemma-5.8",),
        "Each leaf is the function f^D'_t of a sub-database D' of width at most r.",
        "Count the width on the variables that the path leaves free, and give the leaf the "
        "threshold t·|D|/|D'|.",
        "Nothing further: Lemma 5.9 follows from the mended form.",
        show.leaf_width,
    ),
    Erratum(
        "label-without-mass",
        Kind.GAP,
        ("figure-2", "definition-3.6", "lemma-4.8"),
        "Step 3(d) can return a label with the mass 0, where Definition 3.6 demands ⊥.",
        "Return (0, ⊥) for such a query, without asking the oracle.",
        "Only a learner that relies on ⊥ there.",
        show.label_without_mass,
    ),
    Erratum(
        "small-kept-mass",
        Kind.GAP,
        ("lemma-4.7",),
        "The lemma states no lower bound on Z_i, and fails without one. The text before it "
        "assumes one informally.",
        "Add the hypothesis Z_i ≥ γ/10.",
        "Nothing further: with less, the run almost surely ends early.",
        show.small_kept_mass,
    ),
    Erratum(
        "close-thresholds",
        Kind.GAP,
        ("claim-4.9",),
        "The proof takes the thresholds to be at least α/3 apart, so that only one is near an "
        "answer. They are 1/(k+1) apart, which is less.",
        "Any fall lies within α of the answer, however many thresholds are near it.",
        "Nothing: the claim holds.",
        show.close_thresholds,
    ),
    Erratum(
        "not-smooth-enough",
        Kind.GAP,
        ("theorem-3.9", "theorem-4.10"),
        "The learner need only handle (2/γ)-smooth distributions, but step 3(c) can let one "
        "through that is less smooth.",
        "Ask the learner for 10/γ, or stop below 3γ/4. The sharp constants stop above γ/2 too.",
        "A constant. The paper's learners are called with γ' = γ/k, and have room to spare.",
        show.not_smooth_enough,
    ),
    Erratum(
        "vanishing-logarithm",
        Kind.GAP,
        ("theorem-3.9", "theorem-4.10"),
        "The rows have the factor log(b/(αγβ)), which vanishes as β and the rest near 1. There no "
        "constant C gives the rows of equation 8, which the proof needs.",
        "Ask for αβ ≤ 1/2. Then C = 1.6e7 will do, and with sampling only 3.3e6.",
        "Nothing: beyond that α > 1/2, and the constant answer 1/2 is accurate.",
        show.vanishing_logarithm,
    ),
    Erratum(
        "no-early-end",
        Kind.GAP,
        ("lemma-4.5",),
        "Case 1 of the proof says that the run ends early when nearly all the mass is within α "
        "of a threshold.",
        "Split the cases by the mass Z_i that the oracle labels.",
        "Nothing: a run that goes on is accurate too.",
        show.no_early_end,
    ),
    Erratum(
        "unasked-noise",
        Kind.GAP,
        ("lemma-4.5", "claim-4.9"),
        "The proof fixes a noise value for every query and applies Lemma 4.3 to all of them. The "
        "event Γ bounds only the b_total that are drawn.",
        "Compare with a run in which every large noise is 0, as in `sharp-coupling`.",
        "Nothing: the two runs differ only outside Γ.",
        show.unasked_noise,
    ),
    Erratum(
        "rank-and-degree",
        Kind.GAP,
        ("lemma-5.9",),
        "The proof takes the larger of the tree's rank and the leaves' degree.",
        "They add.",
        "A factor of at most 2 in the degree, which the O(·) hides.",
    ),
    Erratum(
        "dropped-logarithm",
        Kind.GAP,
        ("theorem-1.1",),
        "The simplified bound lacks logarithmic factors of Theorem 4.10, from which it comes.",
        "Use the bound of Theorem 4.10.",
        "Only this summary. It is not shown to be false.",
        partial(show.faster_growth, "theorem-1.1"),
    ),
    Erratum(
        "second-alpha",
        Kind.GAP,
        _CONJUNCTIONS,
        "The bounds have Õ(1/α). The learner is called with γ' = Θ(γα), so its Õ(1/γ') brings a "
        "second factor. The power of d absorbs it only while ln(1/α) is at most about the way k.",
        "Beyond that, the printed power is at least |Q|. So add noise to every query, or as the "
        "proof of Theorem 5.1 does, cap the oracle's budget at |Q|.",
        "Nothing: the bounds hold as printed.",
        partial(show.faster_growth, *_CONJUNCTIONS),
    ),
    Erratum(
        "boosting-with-delta",
        Kind.GAP,
        ("corollary-1.3",),
        "The corollary claims pure ε, and the boosting that it cites is analysed with a δ.",
        "Plain composition gives pure ε, as in `boosting-privacy`.",
        "Nothing: the extra rows fit within the mended bound.",
    ),
    Erratum(
        "natural-logarithm",
        Kind.READING,
        ("equation-14",),
        "The power is ⌈log(1/ε)⌉, with no base named. The natural logarithm is too small.",
        "The base is 2, as the use of ln elsewhere in that section suggests.",
        "Only a reader who takes it as natural.",
        show.natural_logarithm,
    ),
    Erratum(
        "slips-in-accuracy",
        Kind.MISPRINT,
        ("lemma-4.5", "claim-4.6"),
        "Case 3 has 1 − β for β. The claim's proof says 'rejected' for 'kept', and its union bound "
        "comes to β where β/3 is claimed.",
        "Equation 7 gives each threshold a failure of β/(3k) at most.",
        "Nothing.",
    ),
    Erratum(
        "root-of-rows",
        Kind.MISPRINT,
        ("remark-3.10",),
        "With δ > 0, the remark puts a square root on n.",
        "The root is on the number of queries b.",
        "Only the remark.",
    ),
)
