"""An edge, its clients, and ways to know that changes have reached it."""
import itertools
import time

from deployment import Edge
from differential.judge import LEASE, Horizon, WrongAnswer, canonical
from differential.traffic import Traffic
from protocol import Client, query
from support.tests.servers import eventually

MARKERS = """
create schema markers;
create table markers.still as select 0 as n;
create table markers.moving0 as select 0 as n;
create table markers.moving1 as select 0 as n
"""
STILL = query("table markers.still")


class Session:
    """A client of an edge, and its twin at PostgreSQL itself, which is kept in the same session state."""

    def __init__(self, site, name, user):
        self.site, self.name, self.user = site, name, user
        self.client = self.twin = None

    def connect(self, **parameters):
        self.close()
        self.client = Client(self.site.edge.port, user=self.user, **parameters)
        self.twin = Client(self.site.cluster.port, user=self.user, **parameters)
        self.prepared = set()
        self.commits_asynchronously = False  # Or may: it has at some time.
        self.truths = {}  # By request, then by state.
        self._temporary_oids = []

    def ask_twin(self, messages, last="Z"):
        reply = canonical(self.twin.ask(messages, last))
        for oids in self._temporary_oids:
            reply[:] = [(kind, body.replace(*oids) if kind == "T" else body) for kind, body in reply]
        return reply

    def pair_temporary_tables(self, name):
        """Each of the two has its own. In a row description, its OID or its type's follows a zero byte."""
        sql = f"select oid, reltype from pg_class where oid = 'pg_temp.{name}'::regclass"
        self._temporary_oids = [[b"\0" + int(oid).to_bytes(4, "big") for oid in pair]
                                for pair in zip(self.twin.do(sql).rows[0], self.client.do(sql).rows[0])]

    def close(self):
        for client in filter(None, (self.client, self.twin)):
            client.close()
        self.client = self.twin = None


class Visitor(Session):
    """It seldom does what pins a backend, and connects when it is first needed."""

    _numbers = itertools.count()

    def connect(self, **parameters):
        super().connect(**parameters)
        self.number = next(self._numbers)


class Site:
    def __init__(self, cluster, origin, number, flags):
        self.cluster, self.horizon, self.marker = cluster, Horizon(), f"markers.moving{number}"
        self.defers_begin = "--defer-begin=false" not in flags
        self.is_monotonic = "--monotonic=false" not in flags
        self.edge = Edge(cluster, origin, "--lease", f"{LEASE * 1000:.0f}ms", "--threads", "2", *flags)
        self.sessions = [Session(self, f"edge{number}.{n}", user)
                         for n, user in enumerate(("app", "app", "guest"))]
        self.pools = "--edge-logins=false" not in flags
        self.traffic = Traffic(self.edge.wan, self.pools)
        # There are more of one role than the pool has backends.
        self.visitors = [Visitor(self, f"edge{number}.visitor{n}", user)
                         for n, user in enumerate(("app",) * (4 if self.pools else 1) + ("guest",))]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for session in self.sessions + self.visitors:
            session.close()
        self.edge.__exit__(*error)

    def connect(self):
        self.edge.hang_up()
        self.edge.await_caching()
        self.watcher = self.edge.connect()
        self.fence()  # That pins its backend, so no cleaning is ever counted among its bytes.
        self.connect_sessions()

    def connect_sessions(self):
        for visitor in self.visitors:
            visitor.close()
        for session in self.sessions:
            session.connect()

    def fence(self):
        """A write through the edge that covers every earlier commit, DDL too."""
        self.watcher.do("do $$ begin end $$")

    def miss(self):
        """Any reply of the origin does the same, unless the edge has given that promise up."""
        self.watcher.do("select now()") if self.is_monotonic else self.fence()

    def await_trip(self, direct):
        """Changes travel in order, so all rows have arrived once a later write drops a marker's entry.

        Unlike a fence, this asks nothing of the origin service. A marker that nobody writes is read in the
        same breath, to tell that drop from a pause in caching. After a pause there is only the fence.
        """
        moving = query(f"table {self.marker}")
        if all(self._bytes_forwarded(moving) for _ in range(3)):
            return self.fence()
        direct.do(f"update {self.marker} set n = n + 1")
        expiry = time.monotonic() + LEASE
        while True:
            is_overdue = time.monotonic() > expiry
            if forwarded := self._bytes_forwarded(moving):
                return None if forwarded < len(STILL + moving) else self.fence()
            if is_overdue:
                raise WrongAnswer(f"wrong answer: {self.marker} is stale after the lease")
            time.sleep(0.0002)

    def _bytes_forwarded(self, moving):
        before = self.traffic.bytes
        self.watcher.ask(STILL + moving, "ZZ")
        return self.traffic.bytes - before

    def await_hits(self):
        eventually(lambda: self.edge.is_local(self.watcher, STILL), "caching resumes by itself")
