"""What every market shares: the protocol that it plugs into, source lines and verdicts."""
