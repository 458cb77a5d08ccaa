"""How a target is called: for many outputs at once, on a table, or for a single run."""
