"""Lists the reasons why a case can be neither passed nor failed."""

from __future__ import annotations

from enum import StrEnum


class Undecided(StrEnum):
    """Names why a case is undecided. A certificate stores the text, but code must compare the members."""

    # The system gave an excuse.
    UNSUPPORTED = "the system does not support the message"
    SET_UP = "the system refused the partner, the role or the test file"
    CLOCK_BEHIND = "the system's clock is behind the date of the run"
    CHANGING_MASTER_DATA = "the system refused master data that it took both before and after"
    TWIN_NOT_ACCEPTED = "its valid twin was not accepted"
    TWIN_EXCUSED = "the reaction would be wrong, but the system gave an excuse for its valid twin"
    PART_DID_NOT_PASS = "it has two faults, and the case of one of them did not pass"
    NOT_ACCEPTED = "the message was not accepted"
    NOTHING_WRITTEN = "nothing was written again"

    # The connection or its options kept the reaction from being seen.
    NOT_DELIVERED = "the system did not get the message"
    UNREADABLE_REPLY = "a file in the reply folder cannot be read, and may be its reply"
    UNAGREED_SILENCE = "no reply within the time-out, and no wait was agreed in place of the deadline"
    OVER_THE_LIMIT = "the answer was over the limit of the option max_reply"

    # A dialogue did not come to an agreement.
    NO_ANSWER = "no business answer came, though one is due"
    NOT_CONTINUED = "the run ended before the dialogue did"
    NO_AGREEMENT = "no agreement shown"
    UNKNOWN_OBJECTS = "the system refused a message for its master data"
    NONE_DUE = "no listed answer came, and none is certainly due"

    # A scenario did not show the decision.
    CATCH_ALL = "the system gave a code for other reasons, or waited where its tree allows that"
    SENT_TWICE = "a message had to be sent twice, so the system may have processed it twice"
    INTERRUPTED = "the scenario was interrupted, so a message or a deadline may have been missed"
    OTHER_DAY = "the system dates its replies on another day, on which its answers are right"
    USED_LOCATION = "the system answers as if an earlier run had used the location"
    BORROWED_TREE = "the answer does not follow the decision tree of an earlier format version"
    UNKNOWN_VALUE = "a line of your scenario names a value that is not known at that step"
    NOT_FORCED = "the declared facts permit several answers"

    # A doubt or limit of ahbcert leaves the case open.
    DOUBTFUL = "the message rests on a doubtful table, list or date"
    OTHER_RELEASE = "the answer is in a release that the rulebook does not cover"
    TOUCHES_THE_SET_UP = "the fault changes the party, use case or reference that the system then refused"
    EXPIRED = "its date in the future had come when it was sent"
    TOO_LONG = "a long file may take longer than the time-out, and no wait was agreed"
    NOT_PRESCRIBED = "the documents at hand do not say whether this answer is permitted"
    STATE_UNKNOWN = "an earlier answer left the location in a state from which the scenario cannot go on"
    NO_WAY_TO_ANSWER = "the file is from a stranger or for another receiver, and no reply came"

    @property
    def is_ours(self) -> bool:
        """Whether a doubt or limit of ahbcert leaves the case open, whatever the system is like."""
        of_cases = (self.DOUBTFUL, self.OTHER_RELEASE, self.TOUCHES_THE_SET_UP, self.EXPIRED, self.TOO_LONG)
        return self in (*of_cases, self.NOT_PRESCRIBED, self.STATE_UNKNOWN, self.NO_WAY_TO_ANSWER)
