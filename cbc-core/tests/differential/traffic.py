"""What an edge sends to the database on behalf of its clients."""
import re
import threading
import weakref

import protocol

SIGNATURE = "signed by {}"


class Traffic:
    """A pool opens and closes backends when it likes. Those bytes must not make a hit look like a miss."""

    def __init__(self, link, pools):
        self.bytes = 0
        self.takeovers = 0  # How often a backend got a signed statement of another client than its last.
        self._pools, self._lock = pools, threading.Lock()
        self._signers = weakref.WeakKeyDictionary()  # Of each connection that is past its login.
        link.up.tap = self._on_block

    def _on_block(self, connection, block):
        with self._lock:
            if self._pools and connection not in self._signers:
                # Start-up packets begin with a zero. The edge's own first questions follow in one block.
                if block[0]:
                    self._signers[connection] = None
                return
            self.bytes += len(block) * (block != protocol.TERMINATE)
            for signer in re.findall(SIGNATURE.format(r"(\d+)").encode(), block):
                self.takeovers += self._signers.get(connection) not in (None, signer)
                self._signers[connection] = signer
