"""Implementations in the shape that the checks expect."""
