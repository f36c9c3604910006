"""What support does with past submissions: replaying them, exporting them, and reporting them in AEMO's data model."""
