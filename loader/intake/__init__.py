"""Bytes, a participant and a time become a verdict and its answer, in one transaction."""
