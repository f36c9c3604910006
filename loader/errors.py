"""Failures that are expected, and so are shown as a message with no traceback."""


class BidloaderError(Exception):
    """The work could not be done; the text says why and what to change."""


def reason(error: OSError) -> str:
    """The system's words for an error, without the path, which is not for participants' eyes."""
    return error.strerror or type(error).__name__
