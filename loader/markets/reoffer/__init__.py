"""AEMO's Ancillary Services re-offer file. Pure: no files, database or clock."""
