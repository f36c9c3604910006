"""The markets' rules. Pure: no files, database or clock."""
