"""The rules of arrival: when a dropped file is whole, how old it is, and whose turn it is. No I/O and no clock."""
