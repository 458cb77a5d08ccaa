"""Record the noise on one input, and replay it on the other."""
