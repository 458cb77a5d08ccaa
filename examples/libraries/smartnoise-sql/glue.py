"""SmartNoise SQL's private search for a column's bounds. It goes with outliers.json."""

from snsql.sql._mechanisms.approx_bounds import approx_bounds


def bounds(table, epsilon):
    return approx_bounds(table["x"].to_numpy(), epsilon)
