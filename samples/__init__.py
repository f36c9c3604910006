"""Sample submissions and their registry, shipped as `loader.samples`."""
