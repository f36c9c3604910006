"""Every diagnostic of the NEMS format. The rules' numbers are the market manual's; the wording is ours."""

from loader.judging.source import Level, Message

# These reject the whole file.
FILE_TYPE = Message("FILE-TYPE", "The file's name does not end in .csv, .xml or .xlsx")
NO_ROWS = Message("NO-ROWS", "The file has no offer rows")
CSV_QUOTES = Message("CSV-QUOTES", "The row is not well formed: {}")
HEADER_COLUMNS = Message("HEADER-COLUMNS", "The header does not match the layout: {}")
DECIMAL_MARK = Message("DECIMAL-MARK", "The decimal mark is not clear: {}")
XML_SYNTAX = Message("XML-SYNTAX", "The XML cannot be read: {}")
XML_UNKNOWN = Message("XML-UNKNOWN", "The schema has no place here for {}")
WORKBOOK_UNREADABLE = Message("WORKBOOK-UNREADABLE", "The workbook cannot be read: {}")
SHEET_HIDDEN = Message("SHEET-HIDDEN", "The sheet {} is hidden, but has offers")
FORMULA_NOT_CALCULATED = Message("FORMULA-NOT-CALCULATED", "The formula has no result: it was never calculated")
ROW_COUNT = Message("ROW-COUNT", "Rows may be missing: {}")
ROW_TYPE = Message("ROW-TYPE", "The row is not well formed: {}, not EGO, RVO or RGO")
ROW_UNIT = Message("ROW-UNIT", "The row is not well formed: {}")
ROW_DAY = Message("ROW-DAY", "The row is not well formed: {}, not a day or a date")
ROW_PERIOD = Message("ROW-PERIOD", "The row is not well formed: {}, not a period from 1 to 48")
ROW_NUMBER = Message("ROW-NUMBER", "The row is not well formed: {}, not a number")
ROW_CELLS = Message("ROW-CELLS", "The row is not well formed: {}")
ROW_PARTICIPANT = Message("ROW-PARTICIPANT", "The row names participant {}, but the file is from {}")
ROW_REPEATED = Message("ROW-REPEATED", "The row repeats the unit, service, day or date and period of {}")
REGULATION_ORDER = Message(
    "REGULATION-ORDER",
    "The row is not well formed: a regulation variation needs a header row, or the regulation_variation_order setting, "
    "to say whether price or quantity comes first",
)
PAIR_ORDER = Message("PAIR-ORDER", "It is not clear whether price or quantity comes first: {}")
LAST_ROW_CUT = Message("LAST-ROW-CUT", "The last row has no line end and may have been cut off: {}")
RULE_12 = Message("RULE-12", "Rule 12: every row is the same as the last one accepted, most recently in submission {}")
REPEAT = Message("REPEAT", "The file has the same name, bytes and modified time as submission {}, which was {}")

# These refuse one row.
RULE_1 = Message("RULE-1", "Rule 1: {}")
RULE_2 = Message("RULE-2", "Rule 2: {}")
RULE_3 = Message("RULE-3", "Rule 3: {}")
RULE_3A = Message("RULE-3A", "Rule 3A: {}")
RULE_4 = Message("RULE-4", "Rule 4: {}")
RULE_5 = Message("RULE-5", "Rule 5: {}")
RULE_6 = Message("RULE-6", "Rule 6: {}")
RULE_7 = Message("RULE-7", "Rule 7: {}")
RULE_8 = Message("RULE-8", "Rule 8: {}")
RULE_9 = Message("RULE-9", "Rule 9: {}")
RULE_10 = Message("RULE-10", "Rule 10: {}")
RULE_11 = Message("RULE-11", "Rule 11: {}")
RULE_13 = Message("RULE-13", "Rule 13: {}")

GATE_CLOSURE = Message("GATE-CLOSURE", "Received {} before its period, after gate closure{}", Level.WARNING)
MSL = Message("MSL", "{}", Level.WARNING)
NOT_YET_IN_FORCE = Message("NOT-YET-IN-FORCE", "The standing rows for {} first apply on {}", Level.WARNING)
REFERENCE_DOUBT = Message("REFERENCE-DOUBT", "{} was read as the External Reference", Level.WARNING)
REFERENCE_ENCODING = Message("REFERENCE-ENCODING", "A reference may be garbled: the file is not UTF-8", Level.WARNING)
COLUMN_ASSUMED = Message("COLUMN-ASSUMED", "Because of where it stands, {} was read as {}", Level.WARNING)
COLUMN_LEFT_OUT = Message("COLUMN-LEFT-OUT", "Nothing was read from {}", Level.WARNING)
COLUMNS_EXCHANGED = Message("COLUMNS-EXCHANGED", "Against the layout, {} and {} have changed places", Level.WARNING)
ROW_WIDTH = Message("ROW-WIDTH", "The row has {} cells and its header {}, so its values may have moved", Level.WARNING)
STRAY_NUMBER = Message("STRAY-NUMBER", "The number {} stands just after the pairs, in {}", Level.WARNING)
TITLE_DIFFERS = Message("TITLE-DIFFERS", "A title says {}, but the offers were not read that way", Level.WARNING)
DAY_UNDER_DATE = Message("DAY-UNDER-DATE", "The weekday {} stands under the heading {}", Level.WARNING)
DECIMAL_COMMAS = Message("DECIMAL-COMMAS", "The row is longer than its header, and {} may be one number", Level.WARNING)
SHEET_LEFT_OUT = Message("SHEET-LEFT-OUT", "The sheet {} was not read: {}", Level.WARNING)
ROWS_HIDDEN = Message("ROWS-HIDDEN", "Hidden rows were read like the others: {}", Level.WARNING)
FORMULAS_STALE = Message(
    "FORMULAS-STALE", "The formulas of the sheet {} are marked as needing to be recalculated", Level.WARNING
)
CELL_ERROR = Message("CELL-ERROR", "The cell holds {}", Level.WARNING)
LAST_ROW_OPEN = Message("LAST-ROW-OPEN", "The last row has no line end, but looks whole", Level.WARNING)
