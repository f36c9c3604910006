"""The pages that list, show and compare submissions."""
