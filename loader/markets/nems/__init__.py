"""Singapore's NEMS offers and bids. Pure: no files, database or clock."""
