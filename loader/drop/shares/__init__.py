"""Everything that reads or changes the shares. Any call here can hang, so the daemon makes each call on a thread."""
