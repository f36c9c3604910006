"""The NEMS operator's reports on the offers that it holds."""
