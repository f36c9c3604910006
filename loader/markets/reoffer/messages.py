"""Every diagnostic of the re-offer format. Participants' scripts match on the prescribed ones: never reword them."""

from loader.judging.source import Level, Message

# Prescribed by section 3.5 of AEMO's format document: name and heading.
HEADER_MISSING = Message("HEADER-MISSING", "Invalid or missing header in file")
HEADER_DATE = Message("HEADER-DATE", "Invalid date format in header")
HEADER_FIELD = Message("HEADER-FIELD", "Incorrect or missing field identifier in header")
PARTICIPANT_SHARE = Message("PARTICIPANT-SHARE", "Ancillary Services Re-Offer file {} cannot be submitted by {}")
PARTICIPANT_MISMATCH = Message(
    "PARTICIPANT-MISMATCH", "mismatch between ParticipantID in the file name ({}) and the file content ({})"
)
DATE_MISMATCH = Message("DATE-MISMATCH", "Effective date in header does not match file name date")
VERSION_MISMATCH = Message("VERSION-MISMATCH", "Version No. in header does not match file version number")
VERSION_INVALID = Message("VERSION-INVALID", "Version No. {} invalid.")
VERSION_TOO_LOW = Message("VERSION-TOO-LOW", "Version No. must be greater than 0")
VERSION_TOO_HIGH = Message("VERSION-TOO-HIGH", "Version No. must be less than 1000")
ALREADY_SUBMITTED = Message("ALREADY-SUBMITTED", "Offer with ({} , {} , {}) was already submitted")
AUTHORISED_BLANK = Message("AUTHORISED-BLANK", "Authorised by field cannot be blank")

# Prescribed: units and blocks.
UNIT_MISSING = Message("UNIT-MISSING", "DUID Section Identifier not found")
UNIT_NOT_REGISTERED = Message("UNIT-NOT-REGISTERED", "Dispatchable Unit {} not registered for Participant {}")
BLOCK_ORDER = Message("BLOCK-ORDER", "General Error reading DUID in bid file. Error - {}")
END_MISSING = Message("END-MISSING", "General Error reading file. Error - it ends without END OF FILE")
TEXT_AFTER_END = Message("TEXT-AFTER-END", "General Error reading file. Error - there is text after END OF FILE")
COLUMN_MISSING = Message("COLUMN-MISSING", "Could not find column {}")
REACTIVE_MIXED = Message(
    "REACTIVE-MIXED",
    'Offer can include either generic "REACTIVE POWER" header or specific headers '
    '"REACTIVE POWER - EXCESS TO GEN" and/or "REACTIVE POWER - SYNC COMP", but not both',
)
REACTIVE_AFTER_GENERIC = Message(
    "REACTIVE-AFTER-GENERIC",
    'Generic "REACTIVE POWER" offer already made - offer cannot contain both generic Reactive Power offer '
    'and specific "{}" labels',
)

# Prescribed: contracts.
CONTRACTS_NONE = Message("CONTRACTS-NONE", "Error while finding active contracts for dispatchable unit {} - {}")
CONTRACT_MISSING = Message("CONTRACT-MISSING", "No {} contract was found for unit {} for {}")
RGUL_CONTRACT_MISSING = Message("CONTRACT-MISSING", "No {} contract was found for unit {}")
REACTIVE_AMBIGUOUS = Message(
    "REACTIVE-AMBIGUOUS",
    '{} is defined for more than one concurrent Reactive Power service - label "REACTIVE POWER" is ambiguous',
)

# Prescribed: rows.
ROW_UNREADABLE = Message("ROW-UNREADABLE", "Error while reading period values for {} - {}")
PERIOD_RANGE = Message("PERIOD-RANGE", "PeriodID must be between 00:30 and 24:00")
PERIOD_BOUNDARY = Message("PERIOD-BOUNDARY", "Time value must be at the end of a period")
PERIOD_REPEATED = Message("PERIOD-REPEATED", "Values already submitted for period {}")
PERIOD_PAST = Message("PERIOD-PAST", "Re-offered periods must be greater than or equal to the current date/period")
PERIOD_ORDER = Message("PERIOD-ORDER", "Periods must appear in ascending order")
VALUE_NOT_NUMBER = Message("VALUE-NOT-NUMBER", "Invalid integer value for column")
VALUE_NOT_WHOLE = Message("VALUE-NOT-WHOLE", "Re-offered values must be integers")
VALUE_TOO_LOW = Message("VALUE-TOO-LOW", "The lower bound for re-offered values is 0")
VALUE_TOO_HIGH = Message("VALUE-TOO-HIGH", "The upper bound for re-offered values is 9999")
AVAILABILITY = Message("AVAILABILITY", 'Availability columns must contain "Y" or "N"')
AGC_RAMP = Message("AGC-RAMP", ROW_UNREADABLE.template)
AGC_LIMITS = Message("AGC-LIMITS", "AGC upper limit must exceed or match the AGC lower limit")

# Our own wording: the format has the rule but gives it no message.
NAME_SHAPE = Message("NAME-SHAPE", "File name must be <participant>_AS-REOFFER_<YYYYMMDD>.I<three digits>")
NAME_TOO_LONG = Message("NAME-TOO-LONG", "File name must be no longer than 40 characters")
RECIPIENT = Message("RECIPIENT", "To field must be {}")
AUTHORISED_TOO_LONG = Message("AUTHORISED-TOO-LONG", "Authorised by field must be no longer than 15 characters")

# Our own warnings: the file is accepted, but the sender should check it.
DATE_FAR_AHEAD = Message("DATE-FAR-AHEAD", "The market date is {} days ahead", Level.WARNING)
OVERRIDDEN_LATER = Message(
    "OVERRIDDEN-LATER", "This lasts only until {}, when submission {} takes over with {}", Level.WARNING
)
COLUMN_UNKNOWN = Message("COLUMN-UNKNOWN", "The heading {} is not one of this block's", Level.WARNING)
REMARK_DIFFERS = Message("REMARK-DIFFERS", "An ignored line names another {}, {}", Level.WARNING)
VERSION_OUT_OF_ORDER = Message("VERSION-OUT-OF-ORDER", "Version {} arrived after version {}", Level.WARNING)

# Our own strict warnings, which the `strict` setting turns into errors: the file departs from the format, yet has one
# clear meaning.
ENCODING = Message("ENCODING", "The file was saved {}", Level.STRICT)
LINE_ENDS = Message("LINE-ENDS", "Lines must end with CRLF", Level.STRICT)
LAST_LINE_END = Message("LAST-LINE-END", "The last line must end with CRLF", Level.STRICT)
TABS = Message("TABS", "Tabs hide the columns, so values were read in order", Level.STRICT)
NO_BREAK_SPACES = Message("NO-BREAK-SPACES", "Non-breaking spaces were read as spaces", Level.STRICT)
LABEL_DASH = Message("LABEL-DASH", "A long dash in a label was read as a hyphen", Level.STRICT)
RULED_LINE = Message("RULED-LINE", "A separating line must be drawn with hyphens", Level.STRICT)
DATE_FORM = Message("DATE-FORM", "Dates must be written DD/MM/YYYY", Level.STRICT)
TIME_FORM = Message("TIME-FORM", "Times must be written hh:mm", Level.STRICT)
VALUE_OUT_OF_LINE = Message("VALUE-OUT-OF-LINE", "A value sticks out of its column", Level.STRICT)
ROW_IGNORED = Message("ROW-IGNORED", "A line that looks like a data row was ignored", Level.STRICT)
HEADING_IGNORED = Message("HEADING-IGNORED", "A line that looks like a heading was ignored", Level.STRICT)

# ROW_IGNORED and HEADING_IGNORED as plain warnings, for text that loses no offer or may well be a remark. Such text is
# no reason to reject a file, even under the `strict` setting.
MAYBE_ROW = Message(ROW_IGNORED.code, ROW_IGNORED.template, Level.WARNING)
MAYBE_HEADING = Message(HEADING_IGNORED.code, HEADING_IGNORED.template, Level.WARNING)
