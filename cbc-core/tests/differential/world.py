"""A database with two edges, in which every answer of an edge is held against PostgreSQL's own."""
import collections
import contextlib
import dataclasses

import protocol
from deployment import OriginService, allow_edge_logins, make_cluster
from differential import clocks, statements, tenants, workers
from differential.judge import LEASE, SLACK, WrongAnswer, canonical, shown
from differential.schema import Schema
from differential.sites import MARKERS, Site
from differential.values import Arguments
from support.tests.servers import Cluster

# A commit waits for the absent standby only if it asks to.
SETTINGS = {"synchronous_standby_names": "absent", "synchronous_commit": "local", "autovacuum": "off",
            "jit": "off", "log_min_messages": "fatal"}
# Concurrent workers need three backends at once. With fewer, they would wait for the pool to grow.
POOLS, RELAYS = ("--pool-size", "3"), ("--edge-logins=false",)
READS_OF_A_SCHEMA = 60
CHANGED_RESULT_TYPE = "0A000"


@dataclasses.dataclass
class Departure:
    """A read that has been sent."""
    session: object
    request: statements.Request
    oldest: int
    bytes_before: int


class World(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self.state = 0
        self.local = None  # The local database of both edges, in the mode content-aware.
        self.counts = collections.Counter()
        self.trail = collections.deque([(0, "step", "start")], maxlen=60)
        self.watched = []  # Reads whose truth is noted in every state, so that stale answers can be judged.

    def start(self, rule):
        self.cluster = self.enter_context(make_cluster(**SETTINGS))
        self.cluster.sql(f"{MARKERS}; {workers.TABLES}; {clocks.TABLES}", database="app", user="app")
        secret = allow_edge_logins(self.cluster)
        self.origin = self.enter_context(OriginService(self.cluster, *secret))
        # The second edge is small enough to evict, and to stream its larger results.
        limits = ((), ("--memory", "1MB", "--max-result", "8KiB", "--defer-begin=false"))
        modes = self._content_aware() if rule == "content-aware" else [("--invalidation", rule)] * 2
        # Under one rule the edges trade these, so that each way to log in meets each set of limits.
        logins = (POOLS, RELAYS) if rule != "coarse" else (RELAYS, POOLS)
        flags = [secret + modes[n] + limits[n] + logins[n] for n in range(2)]
        self.sites = [self.enter_context(Site(self.cluster, self.origin, n, flags[n])) for n in range(2)]
        self.connect()

    def _content_aware(self):
        self.local = self.enter_context(Cluster(log_min_messages="fatal"))
        both = ("--mode", "content-aware", "--local-db", self.local.dsn(), "--suspend-for", "200ms")
        return both, (*both, "--containment", "general", "--monotonic=false", "--local-size", "40kB")

    def connect(self):
        self.direct, self.admin = (
            self.enter_context(contextlib.closing(protocol.Client(self.cluster.port, user=user)))
            for user in ("app", "postgres"))
        for site in self.sites:
            site.connect()

    def new_schema(self, random):
        self.schema = schema = Schema(random, mostly_plain=bool(self.local))
        self.direct.do(";".join(schema.script))
        for table in schema.writable:
            for _ in range(10):
                row = schema.row(Arguments(random, False))
                self.direct.ask(f"insert into {table}(id, a, b, c) values ({row})")  # Keys refuse some.
        self.reads = [(relation, statements.read(random, schema, relation, bool(self.local)))
                      for relation in random.choices(schema.readable, k=READS_OF_A_SCHEMA)]
        schema.script.append(tenants.schema(random))
        self.direct.do(schema.script[-1])
        self.committed()
        for site in self.sites:
            self.fence(site)
            site.connect_sessions()

    def note(self, who, request):
        self.counts["operations"] += 1
        if (entry := (self.state, who, request.text)) != self.trail[-1]:
            self.trail.append(entry)

    # States

    def committed(self, is_slow=False):
        """Moves to the next state, which no edge need know of yet."""
        self.state += 1
        for site in self.sites:
            site.horizon.allow(self.state, LEASE + SLACK * is_slow)
        for session, request in self.watched:
            self.truth(session, request)

    def is_current(self, site):
        return site.horizon.oldest() == self.state

    def catch_up(self, site):
        if not self.is_current(site):
            site.await_trip(self.direct)
            site.horizon.reach(self.state)

    def fence(self, site):
        site.fence()
        site.horizon.reach(self.state)

    def heard_origin(self, site):
        """A reply of the origin to a request that left in this state has passed the edge."""
        if site.is_monotonic:
            site.horizon.reach(self.state)

    @contextlib.contextmanager
    def watching(self, reads):
        """Caches the reads. Inside, they may be asked of an edge that is behind."""
        for session, request in reads * 2:
            self.catch_up(session.site)
            self.read(session, request)
        self.watched = [(session, request) for session, request in reads
                        if not request.name or request.name in session.prepared]
        yield
        self.watched = []

    # Judged requests

    def truth(self, session, request):
        truths = session.truths.setdefault(request, {})
        if self.state not in truths:
            if not self.watched:
                truths.clear()
            truths[self.state] = session.ask_twin(request.messages)
        return truths[self.state]

    def require(self, session, request, answer, allowed):
        if answer not in allowed:
            trail = "\n".join(f"  state {state} {who}: {text}" for state, who, text in self.trail)
            raise WrongAnswer(
                f"wrong answer to {session.name}: {request.text}\n  it said  {shown(answer)}\n"
                + "".join(f"  allowed  {shown(reply)}\n" for reply in allowed)
                + f"after:\n{trail}\nin the schema:\n" + ";\n".join(self.schema.script[1:]))

    def on_both(self, session, request, last="Z"):
        """For an edge that is current: the client and its twin must get the same."""
        self.note(session.name, request)
        answer = canonical(session.client.ask(request.messages, last))
        self.require(session, request, answer, [session.ask_twin(request.messages, last)])
        return answer

    def prepare(self, session, request):
        if request.name and request.name not in session.prepared:
            if self.on_both(session, statements.Request(f"prepare {request.text}", request.parse)).error:
                return False
            session.prepared.add(request.name)
            session.truths.pop(request, None)
        return True

    def depart(self, session, request):
        self.note(session.name, request)
        departure = Departure(session, request, session.site.horizon.oldest(), session.site.traffic.bytes)
        session.client.send(request.messages)
        return departure

    def arrive(self, departure):
        session, request = departure.session, departure.request
        answer = canonical(session.client.receive())
        self.counts["reads"] += 1
        self.counts["hits"] += session.site.traffic.bytes == departure.bytes_before
        self.counts["errors"] += answer.error is not None
        if answer != self.truth(session, request):
            truths = session.truths[request]
            self.require(session, request, answer,
                         [truths[state] for state in range(departure.oldest, self.state + 1)])
            self.counts["stale but allowed"] += 1
        return answer

    def read(self, session, request):
        if not self.prepare(session, request):
            return
        departure = self.depart(session, request)
        answer = self.arrive(departure)
        if session.site.traffic.bytes > departure.bytes_before:
            self.heard_origin(session.site)
        if answer.error == CHANGED_RESULT_TYPE and request.name and not self.watched:
            close = protocol.close_statement(request.name) + protocol.SYNC
            self.on_both(session, statements.Request(f"close {request.text}", close))
            session.prepared.remove(request.name)

    def read_watched(self):
        for session, request in self.watched:
            self.read(session, request)

    def write(self, session, request):
        """Through the session's edge, or past both if there is no session."""
        self.note(session.name if session else "direct", request)
        reply = (session.client if session else self.direct).ask(request.messages)
        assert reply.kinds.endswith("Z"), (request.text, reply.report)
        if not reply.error:
            self.acknowledged(session, reply)
        return reply

    def acknowledged(self, session, reply):
        """Commits are ordered, so an edge that shows its own write shows those before it too."""
        tag = dict(reply)["C"]
        wrote_rows = tag.startswith((b"INSERT", b"UPDATE", b"DELETE")) and not tag.endswith(b" 0\0")
        is_known = session and (session.site.is_monotonic or wrote_rows or self.is_current(session.site))
        self.counts["writes"] += 1
        self.committed(is_slow=bool(session and session.commits_asynchronously))
        if is_known:
            session.site.horizon.reach(self.state)
