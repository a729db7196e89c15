"""PostgreSQL's protocol, message by message, for holding an edge's replies against the database's."""
import itertools
import socket
import struct


def frame(kind, *parts):
    body = b"".join(part.encode() + b"\0" if isinstance(part, str) else part for part in parts)
    return kind.encode() + (len(body) + 4).to_bytes(4, "big") + body


def int16s(values):
    return b"".join(value.to_bytes(2, "big") for value in (len(values), *values))


def query(sql):
    return frame("Q", sql)


def parse(sql, name="", types=()):
    return frame("P", name, sql, len(types).to_bytes(2, "big"), *(oid.to_bytes(4, "big") for oid in types))


def bind(values=(), statement="", portal="", formats=(), results=()):
    encoded = [value if isinstance(value, (bytes, type(None))) else str(value).encode() for value in values]
    fields = (b"\xff" * 4 if value is None else len(value).to_bytes(4, "big") + value for value in encoded)
    return frame(
        "B", portal, statement, int16s(formats), len(values).to_bytes(2, "big"), *fields, int16s(results)
    )


def describe_statement(name=""):
    return frame("D", b"S", name)


def describe_portal(name=""):
    return frame("D", b"P", name)


def execute(portal="", rows=0):
    return frame("E", portal, rows.to_bytes(4, "big"))


def close_statement(name=""):
    return frame("C", b"S", name)


def close_portal(name=""):
    return frame("C", b"P", name)


SYNC, FLUSH, TERMINATE, COPY_DONE = frame("S"), frame("H"), frame("X"), frame("c")


def run(statement, *values, **options):
    """Executes a prepared statement, without the Sync."""
    return bind(values, statement, **options) + describe_portal() + execute()


def one_shot(sql, *values, types=(), **options):
    """Parses and executes, without the Sync."""
    return parse(sql, types=types) + run("", *values, **options)


def startup_packet(version=(3, 0), **parameters):
    body = (
        struct.pack("!hh", *version) + "".join(f"{k}\0{v}\0" for k, v in parameters.items()).encode() + b"\0"
    )
    return (len(body) + 4).to_bytes(4, "big") + body


class Reply(list):
    """Pairs of type and body. An error or notice is reduced to its SQLSTATE, which comes with `report`."""

    report = ""

    @property
    def kinds(self):
        return "".join(kind for kind, _ in self)

    @property
    def error(self):
        return next((body for kind, body in self if kind == "E"), None)

    @property
    def rows(self):
        return [self._values(body) for kind, body in self if kind == "D"]

    @property
    def value(self):
        assert self.error is None, self.report
        ((value,),) = self.rows
        return value

    @staticmethod
    def _values(body):
        values, at = [], 2
        while at < len(body):
            size = int.from_bytes(body[at:at + 4], "big", signed=True)
            values.append(None if size < 0 else body[at + 4:at + 4 + size].decode("utf-8", "replace"))
            at += 4 + max(size, 0)
        return tuple(values)


def with_sorted_parameters(reply):
    """The protocol gives the order of adjacent ParameterStatus messages no meaning."""
    runs = itertools.groupby(list(reply), lambda message: message[0] == "S")
    reply[:] = [message for is_status, run in runs for message in (sorted(run) if is_status else run)]
    return reply


class Client:
    """`address` is a port on loopback, a (host, port) pair, or the path of a Unix socket."""

    def __init__(self, address, log_in=True, user="app", database="app", **parameters):
        self.address = ("127.0.0.1", address) if isinstance(address, int) else address
        self.socket = self._connect()
        self.input = self.socket.makefile("rb")
        if log_in:
            self.login = self.ask(startup_packet(user=user, database=database, **parameters))

    def _connect(self):
        if isinstance(self.address, str):
            connection = socket.socket(socket.AF_UNIX)
            connection.connect(self.address)
        else:
            connection = socket.create_connection(self.address)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.settimeout(30)
        return connection

    def send(self, request):
        self.socket.sendall(query(request) if isinstance(request, str) else request)

    def receive(self, last="Z"):
        """Reads up to the messages of the types in `last`, in turn, or to the end of the connection."""
        reply = Reply()
        while last:
            try:
                header = self.input.read(5)
            except ConnectionResetError:
                header = b""
            if len(header) < 5:
                reply.append((".", b""))
                break
            kind, body = header[:1].decode(), self.input.read(int.from_bytes(header[1:], "big") - 4)
            if kind in "EN":
                fields = {field[:1]: field[1:].decode("utf-8", "replace") for field in body.split(b"\0")}
                body, reply.report = fields[b"C"], f"{fields[b'M']} {fields.get(b'H', '')}"
            reply.append((kind, body))
            last = last.removeprefix(kind)
        return reply

    def ask(self, request, last="Z"):
        self.send(request)
        return self.receive(last)

    def do(self, *requests):
        """Each must succeed. Returns the last reply."""
        for request in requests:
            reply = self.ask(request)
            assert reply.error is None and reply.kinds.endswith("Z"), (request, reply.report)
        return reply

    def cancel(self):
        key = dict(self.login)["K"]
        with self._connect() as side:
            side.sendall(struct.pack("!ii", len(key) + 8, 80877102) + key)
            side.recv(1)

    def close(self):
        self.input.close()
        self.socket.close()
