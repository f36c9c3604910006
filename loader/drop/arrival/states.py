"""The states of a dropped file, and the one table of changes between them."""

from enum import Enum, auto


class FileState(Enum):
    SEEN = auto()  # listed, and not read since it last changed
    UNFINISHED = auto()  # its content or its name shows that it is unfinished, or its writer still has it open
    UNREADABLE = auto()
    SETTLING = auto()  # it looks whole, and must now stay unchanged for a while
    REPLACED = auto()  # it was whole when another file took its name, so only our copy in memory is left
    CLAIMED = auto()  # waiting for its turn, or being loaded
    ANSWERED = auto()  # stored, and waiting until it may be removed
    GONE = auto()


class FileEvent(Enum):
    CHANGED = auto()
    READ_AS_UNFINISHED = auto()
    READ_FAILED = auto()
    READ_AS_WHOLE = auto()
    NAME_TAKEN = auto()
    CLAIMED = auto()
    STORED = auto()
    RELEASED = auto()
    VANISHED = auto()


WAITING = (FileState.SEEN, FileState.UNFINISHED, FileState.UNREADABLE, FileState.SETTLING)

# For each event: the states in which it can happen, and the state that it leads to.
TRANSITIONS: dict[FileEvent, tuple[tuple[FileState, ...], FileState]] = {
    FileEvent.CHANGED: ((*WAITING, FileState.CLAIMED, FileState.ANSWERED), FileState.SEEN),
    FileEvent.READ_AS_UNFINISHED: (WAITING, FileState.UNFINISHED),
    FileEvent.READ_FAILED: ((*WAITING, FileState.CLAIMED), FileState.UNREADABLE),
    FileEvent.READ_AS_WHOLE: (WAITING, FileState.SETTLING),
    FileEvent.NAME_TAKEN: ((FileState.SEEN, FileState.SETTLING), FileState.REPLACED),
    # A file that had to be loaded without being renamed is claimed afterwards, so that it can be removed safely.
    FileEvent.CLAIMED: (
        (FileState.UNFINISHED, FileState.UNREADABLE, FileState.SETTLING, FileState.REPLACED, FileState.ANSWERED),
        FileState.CLAIMED,
    ),
    FileEvent.STORED: ((FileState.CLAIMED,), FileState.ANSWERED),
    FileEvent.RELEASED: ((FileState.ANSWERED,), FileState.GONE),
    FileEvent.VANISHED: ((*WAITING, FileState.REPLACED, FileState.CLAIMED, FileState.ANSWERED), FileState.GONE),
}


class ImpossibleTransition(Exception):
    """A bug in the daemon."""


def after(state: FileState, event: FileEvent) -> FileState:
    allowed, result = TRANSITIONS[event]
    if state not in allowed:
        raise ImpossibleTransition(f"{event.name} in the state {state.name}")
    return result
