"""The store's failures, sorted into those that pass and those that will not."""

from loader.errors import BidloaderError


class StoreError(BidloaderError):
    pass


class StoreUnavailable(StoreError):
    """Locked, down, full or out of reach: nothing to do with the file in hand, so worth trying again."""


class StoreRefused(StoreError):
    """The store will not take this data, however often it is asked."""


class StoreMissing(StoreError):
    """Its file is not there, and we were not asked to make one."""
