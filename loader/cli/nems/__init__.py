"""The `nems` commands, which are about Singapore's market alone."""
