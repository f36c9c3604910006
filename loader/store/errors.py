"""The store's failures, sorted into temporary and permanent ones."""

from loader.errors import BidloaderError


class StoreError(BidloaderError):
    pass


class StoreUnavailable(StoreError):
    """The store is locked, down, full or out of reach. The file being loaded is not at fault, so a retry may work."""


class StoreRefused(StoreError):
    """The store will not take this data, however often it is asked."""


class StoreMissing(StoreError):
    """The SQLite file is missing or empty, and the caller did not ask to create it."""


class StoreNeedsPlugin(StoreError):
    """The registry has a table that only a plug-in can read. No file is at fault, so none is set aside."""
