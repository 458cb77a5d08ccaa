"""The numbers that one run of Figure 2 needs, however they were chosen."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The settings of PrivLearn. Any values are private; only some are accurate.

    The oracle is TO(D, `tolerance`, `b_total`), and `b_iter` queries are drawn. The run ends early
    at a threshold that labels less than the share `stop_below` of them. Step 4 answers
    t_i + `shift`, capped at 1; the paper's shift is 0.
    """

    subsample_size: int
    thresholds: int
    learner_gamma: Fraction
    learner_beta: Fraction
    b_iter: int
    b_total: int
    tolerance: Fraction
    stop_below: Fraction
    shift: Fraction = Fraction(0)


@dataclass(frozen=True, kw_only=True)
class Parameters(Schedule):
    """A schedule that is (α, β, γ)-accurate on `min_rows` rows or more."""

    b_base: int
    min_rows: int
