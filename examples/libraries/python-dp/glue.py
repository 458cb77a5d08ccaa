"""PyDP, the Python binding of Google's library."""

from pydp.algorithms.laplacian import BoundedSum


def total(table, epsilon):
    summed = BoundedSum(epsilon=epsilon, lower_bound=0, upper_bound=100, dtype="float")
    return summed.quick_result(table["age"].astype(float).tolist())
