"""AEMO's Ancillary Services re-offer file. Judging it uses no files, database or clock."""
