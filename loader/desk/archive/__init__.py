"""Replaying submissions, and moving them in and out of a site."""
