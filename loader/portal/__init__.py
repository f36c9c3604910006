"""The web portal: server-rendered pages over the same intake and store. Needs the extra `portal`."""
