"""What every market shares: the protocol that a market implements, source lines and verdicts."""
