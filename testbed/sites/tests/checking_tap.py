"""A relay between a site and its edge, which holds every hit against the database's own reply."""
import collections
import contextlib
import re
import socket
import threading
from random import Random

from protocol import SYNC, Client, frame

VALUE = re.compile(r"-?\s*(E?'(?:[^']|'')*'|\$\d+|\b\d+(\.\d+)?\b)")
WRITTEN_TABLE = re.compile(r"(?:INSERT INTO|UPDATE|DELETE FROM) (\w+)")
REPEATED_READS = 8


def shape_of(sql):
    """The same for all statements of one template."""
    return "".join(VALUE.sub("?", sql).lower().split())


def conflicts_of(read):
    return read.get("conflicts", []) + read.get("conflicts-by-key", [])


class CheckingTap:
    """One statement or transaction runs at a time, so each read has one right reply."""

    def __init__(self, edge, database_port, templates, **login):
        self.edge, self.reads, self.writes = edge, templates["reads"], templates["writes"]
        self.names = {shape_of(template["sql"]): name
                      for kind in ("reads", "writes") for name, template in templates[kind].items()}
        self.truth = Client(database_port, **login)
        self.prepared = {}  # The text of each statement, by its name.
        # By template. A result is lost if it has gone without a write that its template lists.
        self.written, self.hits, self.stale, self.lost = (collections.Counter() for _ in range(4))
        self.latest, self.random = {}, Random(1)
        self.kept = collections.defaultdict(set)  # The requests that hit since their last listed conflict.
        self.turn = threading.Lock()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        with self.turn:
            self.truth.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=(self.listener.accept()[0],), daemon=True).start()

    def _serve(self, site):
        site.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with site, site.makefile("rb") as stream, contextlib.closing(Client(self.edge.port, False)) as edge:
            size = stream.read(4)
            with self.turn:
                site.sendall(bytes_of(edge.ask(size + stream.read(int.from_bytes(size, "big") - 4))))
            while request := next_request(stream):
                with self.turn:
                    writes = self._pass_transaction(site, stream, edge, request)
                    self._repeat_reads(edge, writes)

    def _pass_transaction(self, site, stream, edge, request):
        """Returns the names of its writes."""
        writes = []
        while request:
            name = self._template_of(request)
            if name in self.reads:
                reply = self._read(edge, name, b"".join(request), may_hit=not writes)
            else:
                reply = edge.do(b"".join(request))
                writes += [name] * bool(name)
            site.sendall(bytes_of(reply))
            request = reply[-1] != ("Z", b"I") and next_request(stream)
        self.written.update(writes)
        for name, requests in self.kept.items():
            if set(writes) & set(conflicts_of(self.reads[name])):
                requests.clear()
        return writes

    def _read(self, edge, name, request, may_hit):
        before = self.edge.wan.up.bytes
        reply = edge.do(request)
        if self.edge.wan.up.bytes == before:
            self.hits[name] += 1
            self.kept[name].add(request)
            # The last message tells whether a transaction is open.
            self.stale.update([name] * (reply[:-1] != self.truth.ask(request)[:-1]))
        elif may_hit and request in self.kept[name]:
            self.lost[name] += 1
        if self.reads[name].get("cache", True):
            self.latest[name] = request
        return reply

    def _repeat_reads(self, edge, writes):
        """In a short run, the browsers alone would seldom come back to what a write has changed."""
        tables = {WRITTEN_TABLE.match(self.writes[name]["sql"])[1] for name in writes}
        names = [name for name in self.latest if tables & set(self.reads[name]["sql"].split())]
        for name in self.random.sample(names, min(len(names), REPEATED_READS)):
            self._read(edge, name, self.latest[name], may_hit=True)

    def _template_of(self, request):
        """None for a request that runs none."""
        sql = ""
        for message in request:
            kind, fields = message[:1], message[5:].split(b"\0")
            if kind == b"P" and fields[0] not in self.prepared:
                self.prepared[fields[0]] = fields[1].decode()
                self.truth.do(message + SYNC)
            elif kind in b"QB":
                sql = fields[0].decode() if kind == b"Q" else self.prepared[fields[1]]
        return self.names.get(shape_of(sql))


def bytes_of(reply):
    return b"".join(frame(kind, body) for kind, body in reply)


def next_request(stream):
    """The messages up to a Query or a Sync, or none at the end of the connection."""
    messages = []
    while (header := stream.read(5)) and header[:1] != b"X":
        messages.append(header + stream.read(int.from_bytes(header[1:], "big") - 4))
        if header[:1] in b"QS":
            return messages
    return []
