"""Reads a NEMS file, as CSV, a workbook or XML, into offers. Start at `reader.py` or `xml_reader.py`."""
