"""What the tester finds in five seconds, and how often it accuses a mechanism wrongly.

python benchmarks/audit_limits.py
"""

import time
from pathlib import Path

from scipy import stats

from proofs_as_tests.audit import audit, vector_pairs

MECHANISMS = Path(__file__).with_name("audit_mechanisms.py")
PAIRS = vector_pairs(1, "one")
EXACT = ("discrete_laplace", "randomised_response", "two_counts", "textbook_laplace")
RUNS = 200

if __name__ == "__main__":
    for name, epsilon, low_bits in (
        ("laplace", 0.1, False),
        ("textbook_laplace", 1, True),
        ("short_discrete_laplace", 1, True),
    ):
        start, options = time.monotonic(), {"seconds": 4.5, "low_bits": low_bits, "seed": 0}
        result = audit(f"{MECHANISMS}:{name}", PAIRS, epsilon, confidence=0.9, **options)
        seconds = time.monotonic() - start
        print(f"{name}: epsilon >= {result.epsilon_lower_bound:.4f} in {seconds:.1f} s")
    alarms = 0
    for seed in range(RUNS):
        options = {"samples": 200_000, "low_bits": False, "workers": 0, "seed": seed}
        target = f"{MECHANISMS}:{EXACT[seed % len(EXACT)]}"
        alarms += audit(target, PAIRS, 1, confidence=0.9, **options).violated
    chance = stats.binom.sf(alarms - 1, RUNS, 0.1)
    print(f"{alarms} false alarms in {RUNS} runs; at 10%, as many have the chance {chance:.2g}")
