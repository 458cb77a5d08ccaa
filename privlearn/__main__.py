"""`python -m privlearn`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # `-m` puts the current folder first, where a user's impl.py or spec.py would hide ours.
    if sys.path and Path(sys.path[0]).resolve() == Path.cwd():
        sys.path.append(sys.path.pop(0))

    from privlearn.cli import main

    main()
