"""A run of the conformance suite as terminal text, JSON, JUnit XML and HTML."""
