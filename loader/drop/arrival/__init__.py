"""Decides when a dropped file is whole, how old it is, and which loads next. It does no I/O and reads no clock."""
