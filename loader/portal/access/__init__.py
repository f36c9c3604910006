"""Who may use the portal and its API: accounts, signing in and tokens."""
