"""SmartNoise's covariance, which clips to the bounds it is given. It goes with outliers.json."""

import runpy
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

# The file is run by itself, since its package imports a name that scikit-learn 0.24 removed.
MODULE = runpy.run_path(
    str(Path(find_spec("snsynth").origin).with_name("models") / "dp_covariance.py")
)


def covariance(table, epsilon):
    bounds = pd.DataFrame({"x": [0.0, 1.0], "y": [0.0, 1.0]})
    return MODULE["DPcovariance"](len(table), ["x", "y"], bounds, epsilon).release(table)
