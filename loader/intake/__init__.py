"""Turns a file's bytes, participant and time of receipt into a verdict and an answer, stored in one transaction."""
