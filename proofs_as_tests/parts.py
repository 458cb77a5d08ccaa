"""The parts that a target may offer. `targets/ours.py` has each of them, with its exact types.

Arguments are passed by position. A part that also names a keyword parameter `noise` (a
`NoiseSource`) gets the deeper checks, and one that names `seed` gets repeatable reports.
"""

PARTS = ("add_noise", "oracle", "learner", "aggregate", "parameters", "reduction", "release")
