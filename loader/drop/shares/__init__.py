"""Everything that reads or changes the shares. Any call here can hang, so the daemon makes it on a thread."""
