"""Fitting a mixture to noisy measurements. Nothing here sees a private count."""
