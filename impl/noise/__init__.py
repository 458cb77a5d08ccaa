"""Exact discrete Laplace, discrete Gaussian and exponential-mechanism draws."""

from impl.noise.bits import BitSource
from impl.noise.source import ExactNoise

__all__ = ["BitSource", "ExactNoise"]
