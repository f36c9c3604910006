"""Offers and bids for Singapore's electricity market, NEMS. Judging them uses no files, database or clock."""
