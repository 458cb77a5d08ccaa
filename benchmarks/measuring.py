"""Run a command as a user would, and take its wall time and peak memory."""

import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Cost:
    """What one whole command took."""

    seconds: float
    megabytes: float


def privlearn(*arguments: object) -> Cost:
    """Run `privlearn ARGUMENTS...` in a process of its own."""
    # A child's peak starts at its parent's size, so the parent is this small file run afresh.
    launcher = [sys.executable, __file__, *map(str, arguments)]
    return Cost(*map(float, subprocess.check_output(launcher).split()))


if __name__ == "__main__":
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "privlearn", *sys.argv[1:]], capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(time.perf_counter() - start, peak)
