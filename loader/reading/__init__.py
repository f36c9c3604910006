"""People's files: encodings, CSV, numbers, dates and zips."""
