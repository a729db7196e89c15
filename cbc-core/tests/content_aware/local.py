"""An edge in the mode content-aware, seen through one client."""
import re

from support.tests.servers import eventually


class LocalEdge:
    def __init__(self, edge, local):
        self.edge, self.local, self.client = edge, local, edge.connect()

    def metric(self, name):
        return self.edge.metric(name)

    def hit(self, request, client=None):
        """The reply, which must come from the local database."""
        before = self.metric("local_hits_total")
        with self.edge.no_trip():
            reply = (client or self.client).ask(request)
        assert self.metric("local_hits_total") > before
        return reply

    def miss(self, request, client=None):
        before = self.edge.wan.up.bytes
        reply = (client or self.client).ask(request)
        assert self.edge.wan.up.bytes > before, f"{request!r} was a hit"
        return reply

    def cache(self, *requests, client=None):
        for request in requests:
            self.edge.warm(client or self.client, request)
            self.hit(request, client)

    def schema(self):
        return re.findall(r"the schema (\w+)", self.edge.log.read_text())[-1]

    def tables(self):
        sql = "select tablename from pg_tables where schemaname = %s and tablename ~ '^t[0-9]' order by 1"
        return [f"{self.schema()}.{name}" for name, in self.local.sql(sql, [self.schema()])]

    def rows(self, columns):
        """Of its only local table."""
        table, = self.tables()
        return self.local.sql(f"select {columns} from {table} order by c0")

    def await_fills(self, count):
        eventually(lambda: self.metric("local_fills_total") >= count, "the rows are merged")
