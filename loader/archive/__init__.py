"""Support's tools for past submissions: replaying them, exporting them, and reporting them in AEMO's data model."""
