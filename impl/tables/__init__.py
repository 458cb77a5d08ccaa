"""Schemas, and the encoder that turns one row of cells into codes."""
