"""Runs of the clearing model and of compensation: their inputs, their results, and their release."""
