"""Two formulas on a region: `branch_and_bound` proves a bound, and `paths` refutes one."""
