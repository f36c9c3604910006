"""Reads files as people and their programs write them: encodings, CSV, workbooks, XML, numbers, dates and zips."""
