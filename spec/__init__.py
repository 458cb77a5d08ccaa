"""What must be true: the paper's definitions, formulas and statements, in exact arithmetic."""
