"""diffprivlib. The linear regressions go with numbers.json, and the rest with schema.json."""

from diffprivlib import BudgetAccountant, models, tools


def histogram(table, epsilon):
    accountant = BudgetAccountant()
    return tools.histogram(table["age"], epsilon, bins=4, range=(0, 100), accountant=accountant)


def histogram_from_data(table, epsilon):
    return tools.histogram(table["age"], epsilon, bins=4, accountant=BudgetAccountant())


def median(table, epsilon):
    return tools.median(table["age"].to_numpy(), epsilon, (0, 100), accountant=BudgetAccountant())


def logistic(table, epsilon):
    model = models.LogisticRegression(epsilon=epsilon, data_norm=1, accountant=BudgetAccountant())
    model.fit(table[["age"]].to_numpy() / 100, table["pet"].to_numpy())
    return model.coef_, model.intercept_


def linear(table, epsilon, fit_intercept=True):
    bounds = {"bounds_X": (0, 1), "bounds_y": (0, 1), "accountant": BudgetAccountant()}
    model = models.LinearRegression(epsilon=epsilon, fit_intercept=fit_intercept, **bounds)
    model.fit(table[["x"]].to_numpy(), table["y"].to_numpy())
    return model.coef_, model.intercept_


def linear_through_0(table, epsilon):
    return linear(table, epsilon, fit_intercept=False)
