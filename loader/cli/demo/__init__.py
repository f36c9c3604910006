"""The `demo` command, and the sample site that it makes."""
