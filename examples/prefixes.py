"""Read a row's bits as a number. Query q asks what share of the rows are at most q."""

from sympy import ceiling, log

from privlearn import PolynomialThreshold


class Prefixes:
    def __init__(self, columns):
        self.columns = self.bits = columns  # The bits of a row, and those of a query.
        self.size = 2**columns

    def __iter__(self):
        return iter(range(self.size))

    def holds(self, query, row):
        return row <= query


class FirstOne:
    """The answers rise with q, so say 1 from the least example that is labelled 1."""

    access = "sampling"

    def sample_bound(self, queries, n, gamma, beta):
        return ceiling(log(1 / beta) / gamma)

    def learn(self, task, oracle, rng):
        examples = zip(oracle.examples.queries, oracle.examples.labels, strict=True)
        cut = min((query for query, label in examples if label), default=task.queries.size)
        places = [1 << i for i in range(task.queries.bits)]
        # The sign of q − cut, as a sum over the bits of q.
        return PolynomialThreshold(task.queries.bits, terms=(0, *places), weights=(-cut, *places))
