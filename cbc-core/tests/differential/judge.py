"""What the promises allow an edge to answer. The database's states are numbered: each commit makes one."""
import collections
import time

from protocol import Reply

LEASE = 0.5
# DDL shows within a second more. An asynchronous commit reaches the WAL within three wal_writer_delays.
SLACK = 1.0


class WrongAnswer(AssertionError):
    pass


def canonical(reply):
    """With the rows of each result sorted."""
    result, rows = Reply(), []
    for message in reply:
        if message[0] == "D":
            rows.append(message)
        else:
            result += sorted(rows)
            result.append(message)
            rows = []
    result.report = reply.report
    return result


def shown(reply):
    rows = [tuple(value and value[:40] for value in row) for row in reply.rows]
    return f"{reply.kinds} {rows} {reply.report} {[m for m in reply if m[0] in 'TCEZS']}"


class Horizon:
    """The oldest state that one edge may still show."""

    def __init__(self):
        self._oldest = 0
        self._due = collections.deque()

    def reach(self, state):
        self._oldest = state
        self._due.clear()

    def allow(self, state, seconds):
        """The edge has that long to learn of the state."""
        self._due.append((time.monotonic() + seconds, state))

    def oldest(self):
        """Call it before a request is sent: then no delay can turn a right answer into a wrong one."""
        now = time.monotonic()
        while self._due and self._due[0][0] <= now:
            self._oldest = self._due.popleft()[1]
        return self._oldest
