"""What people ask of a site: checks, offers in force, reports, exports, replays and the demo."""
