"""The states of a dropped file, and the one table of changes between them."""

from enum import Enum, auto


class State(Enum):
    SEEN = auto()  # listed, and not read since it last changed
    UNFINISHED = auto()  # its content or its name says so, or its writer still has it open
    UNREADABLE = auto()
    SETTLING = auto()  # it looks whole, and must now stay unchanged for a while
    REPLACED = auto()  # it was whole when another file took its name, so only our copy in memory is left
    CLAIMED = auto()  # waiting for its turn, or being loaded
    ANSWERED = auto()  # stored, and waiting until it may be removed
    GONE = auto()


class Event(Enum):
    CHANGED = auto()
    READ_AS_UNFINISHED = auto()
    READ_FAILED = auto()
    READ_AS_WHOLE = auto()
    NAME_TAKEN = auto()
    CLAIMED = auto()
    STORED = auto()
    RELEASED = auto()
    VANISHED = auto()


WAITING = (State.SEEN, State.UNFINISHED, State.UNREADABLE, State.SETTLING)

# For each event: the states in which it can happen, and the state that it leads to.
TRANSITIONS: dict[Event, tuple[tuple[State, ...], State]] = {
    Event.CHANGED: ((*WAITING, State.CLAIMED, State.ANSWERED), State.SEEN),
    Event.READ_AS_UNFINISHED: (WAITING, State.UNFINISHED),
    Event.READ_FAILED: ((*WAITING, State.CLAIMED), State.UNREADABLE),
    Event.READ_AS_WHOLE: (WAITING, State.SETTLING),
    Event.NAME_TAKEN: ((State.SEEN, State.SETTLING), State.REPLACED),
    # A file that had to be loaded without being renamed is claimed afterwards, so that it can be removed safely.
    Event.CLAIMED: (
        (State.UNFINISHED, State.UNREADABLE, State.SETTLING, State.REPLACED, State.ANSWERED),
        State.CLAIMED,
    ),
    Event.STORED: ((State.CLAIMED,), State.ANSWERED),
    Event.RELEASED: ((State.ANSWERED,), State.GONE),
    Event.VANISHED: ((*WAITING, State.REPLACED, State.CLAIMED, State.ANSWERED), State.GONE),
}


class ImpossibleTransition(Exception):
    """A bug in the daemon."""


def after(state: State, event: Event) -> State:
    allowed, result = TRANSITIONS[event]
    if state not in allowed:
        raise ImpossibleTransition(f"{event.name} in the state {state.name}")
    return result
