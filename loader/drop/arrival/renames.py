"""Whether a file was renamed into place, as clients do when an upload is whole.

None of this evidence is proof (Rule 5 of docs/overview.md). It shortens the file's wait, but the file still gets its
warnings, and is not deleted sooner.
"""

from loader.drop.arrival.observations import FileStatus, FolderListing
from loader.judging.submission import Renamed


def renamed_into_place(listing: FolderListing, others_before: dict[str, FileStatus]) -> dict[str, Renamed]:
    """Returns the names of the bids that seem to have been renamed into place, each with the kind of evidence.

    `others_before` is `others` from the previous listing: the files that did not have a bid's name.
    """
    still_there = {status.inode for status in listing.others.values()}
    left = {status.inode: status for status in others_before.values() if status.inode not in still_there}

    def changed_with_its_folder(status: FileStatus) -> bool:
        """A rename changes the file and its folder in the same instant, after the last write."""
        return listing.folder_modified_ns == status.changed_ns > status.modified_ns

    # Creating another file also changes the folder's time, and then a matching time could be that of a chmod.
    unexplained = (status for status in listing.bids.values() if not changed_with_its_folder(status))
    has_other_cause = any(s.changed_ns >= listing.folder_modified_ns for s in (*unexplained, *listing.others.values()))

    found = {}
    for name, status in listing.bids.items():
        before = left.get(status.inode)
        # A matching inode number alone proves nothing, because a new file often gets the number of a deleted file.
        has_moved_since_written = before is not None and status.changed_ns > status.modified_ns
        if name in listing.renamed_to or (before and before.fingerprint == status.fingerprint):
            found[name] = Renamed.SEEN
        elif has_moved_since_written or (changed_with_its_folder(status) and not has_other_cause):
            found[name] = Renamed.INFERRED
    return found
