"""Pairs of inputs: given, made from a schema, or made from the settings of a part."""
