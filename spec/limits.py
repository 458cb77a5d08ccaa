"""The sizes beyond which a learner works in another way, and so states another sample bound."""

MAX_LISTED = 1 << 22
"""The largest class that a run lists. On more parities than this, the Sieve memorises none."""

MAX_MONOMIALS = 1024
"""The most monomials in a linear program of the PTF learner."""
