"""DataSynthesizer's PrivBayes, which reads and writes files. It goes with codes.json."""

import contextlib
import io
import secrets
import tempfile
from itertools import product
from pathlib import Path

import pandas as pd
from DataSynthesizer.DataDescriber import DataDescriber

EVERY_ROW = pd.DataFrame(product(range(2), range(2), range(3)), columns=["a", "b", "c"])


def privbayes_from_data(table, epsilon):
    """The model that rows are drawn from. The seed would be 0 if none were given."""
    describer = DataDescriber()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        table.to_csv(Path(folder, "rows"), index=False)
        describer.describe_dataset_in_correlated_attribute_mode(
            str(Path(folder, "rows")),
            k=1,
            epsilon=epsilon,
            attribute_to_datatype=dict.fromkeys(table, "Integer"),
            attribute_to_is_categorical=dict.fromkeys(table, True),
            attribute_to_is_candidate_key=dict.fromkeys(table, False),
            seed=secrets.randbits(32),
        )
    return describer.data_description["conditional_probabilities"]


def privbayes(table, epsilon):
    """It reads the domain from the rows, so one public row of every kind is added."""
    return privbayes_from_data(pd.concat([EVERY_ROW, table]), epsilon)
