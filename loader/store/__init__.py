"""The store: SQLite or PostgreSQL. All SQL is in this package."""
