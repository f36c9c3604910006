"""Reads a re-offer file into its heading, units, blocks and rows. Start at `reader.py`."""
