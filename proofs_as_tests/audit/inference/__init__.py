"""The tests on fresh runs, which alone can refute a claim."""
