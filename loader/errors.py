"""Failures that are expected, and so are shown as a message with no traceback."""


class BidloaderError(Exception):
    """The work could not be done; the text says why and what to change."""


def reason(error: OSError) -> str:
    """Returns the system's words for an error, without the path, which participants should not see."""
    return error.strerror or type(error).__name__
