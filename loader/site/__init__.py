"""A site: its settings, its store and its shares."""
