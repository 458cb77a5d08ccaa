"""Which conjunctions the mixture learner asks about next.

On a sparse table nearly every drawn conjunction is almost 0, and its label says little. The queries
on which equally good fits disagree say far more for the same privacy.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from impl.models.mixture import Mixture
from impl.models.mixture_threshold import possible_queries
from impl.reduction.labels import Brackets, Labels
from impl.reduction.learners.label_likelihood import answers_of, literal_matrix
from spec.queries import Conjunctions, Query

_DRAWN, _EXTENDED = 4, 8  # Candidates of each kind, for one that is chosen.
_FEWEST = 500
_GREED = 2.0


def most_doubtful(
    queries: Conjunctions,
    committee: Sequence[Mixture],
    known: Brackets,
    labels: Labels,
    count: int,
    rng: np.random.Generator,
) -> list[Query]:
    """Up to `count` new queries, drawn in proportion to a power of the committee's variance.

    The candidates are draws from G, and common known queries with one more common literal.
    """
    domain, base = committee[0].domain, max(count, _FEWEST)
    candidates = labels.unlabelled(_DRAWN * base, rng)
    short = known.where(np.array([query.bit_count() < queries.way for query in known.queries]))
    if short.queries:
        literals = literal_matrix([1 << i for i in range(queries.bits)], domain)
        parents, added = (
            rng.choice(len(shares), _EXTENDED * base, p=shares / shares.sum()).tolist()
            for shares in (short.middles + 1e-3, answers_of(committee[0], literals) + 1e-3)
        )
        longer = {short.queries[p] | 1 << i for p, i in zip(parents, added, strict=True)}
        candidates += labels.possible(sorted(longer))
    new = sorted(set(candidates).difference(known.queries))
    new = list(compress(new, possible_queries(new, domain)))
    literals = literal_matrix(new, domain)
    doubts = np.var([answers_of(mixture, literals) for mixture in committee], axis=0)
    keys = _GREED * np.log(doubts + 1e-12) + rng.gumbel(size=len(new))
    return [new[i] for i in np.argsort(-keys)[:count].tolist()]
