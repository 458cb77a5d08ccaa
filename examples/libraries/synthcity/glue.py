"""PrivBayes from synthcity. It goes with codes.json."""

import sys
from itertools import product
from unittest.mock import MagicMock

import pandas as pd

# The package imports these for its other models and its plots. They are large, so they stay out.
for name in ("PIL", "opacus", "optuna", "synthcity.metrics.plots", "torchvision", "xgboost"):
    sys.modules[name] = MagicMock()

from synthcity.plugins.privacy.plugin_privbayes import PrivBayes  # noqa: E402

EVERY_ROW = pd.DataFrame(product(range(2), range(2), range(3)), columns=["a", "b", "c"])


def privbayes(table, epsilon):
    """The model that rows are drawn from. One public row of every kind fixes the domain."""
    model = PrivBayes(epsilon=epsilon).fit(pd.concat([EVERY_ROW, table], ignore_index=True))
    return {" ".join(cpd.variables): cpd.values for cpd in model.network.get_cpds()}
