"""The cap on time of an audit of pairs, under a fake clock."""

import privlearn
from proofs_as_tests.audit import budget

SLOW_TO_LOAD = """
import itertools
import numpy as np
from proofs_as_tests.audit import budget

budget.clock = itertools.count(1000, 1e-5).__next__

def noisy(value, n):
    return value + np.random.laplace(size=n)
"""


def test_the_time_to_load_is_not_taken_from_the_search(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "clock", lambda: 0.0)
    (file := tmp_path / "slow_to_load.py").write_text(SLOW_TO_LOAD)
    effort = {"seconds": 3, "samples": 100_000, "workers": 0}
    result = privlearn.audit(f"{file}:noisy", [(0, 1)], epsilon=1, seed=0, **effort)
    assert result.violated
    assert not result.capped
