"""What a release file calls each class of queries."""

MONOTONE = "monotone-conjunctions"
GENERAL = "general-conjunctions"
PARITIES = "parities"
CIRCUIT = "circuit"
OWN = "own"
IN_BITS = (CIRCUIT, OWN)
"""The classes whose queries are written as their bits, as in q0110."""
