"""Deliberate faults, to show that each check can fail; each module exports `TWINS`."""
