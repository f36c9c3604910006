"""The pages that send offers: by upload, as a change to what is in force, or by mending a refused file."""
