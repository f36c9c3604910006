"""The pages that are about Singapore's NEMS alone."""
