"""The evidence: checks that hold an implementation to the specification."""
