"""What only the portal and its API keep in the store."""
