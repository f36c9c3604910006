"""What a market must provide. The daemon needs only `market.py`; the other parts serve the portal and `draft`."""
