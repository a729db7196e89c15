"""A TCP relay on loopback that a test can count, delay, hold and cut."""
import contextlib
import queue
import socket
import threading
import time


class Direction:
    def __init__(self):
        self.bytes = 0
        self.delay = 0.0
        self.flowing = threading.Event()
        self.flowing.set()
        self.marker = None
        self.gap_before = None  # These bytes arrive 0.3 s after those before them in their block.
        self.tap = None  # It is called with the socket and each block that is read from it.

    @contextlib.contextmanager
    def held(self, marker=None):
        """From now on, or from the first block that has `marker`."""
        self.marker = marker
        if not marker:
            self.flowing.clear()
        try:
            yield
        finally:
            self.marker = None
            self.flowing.set()


class Trips:
    """A trip is a TCP connect, or bytes up and then bytes down. Trips that overlap count as one."""

    def __init__(self):
        self.count = 0
        self._under_way = {}  # For each connection, the count that its reply will bring.
        self._lock = threading.Lock()

    def on_connect(self):
        with self._lock:
            self.count += 1

    def on_request(self, connection):
        with self._lock:
            self._under_way[connection] = self.count + 1

    def on_reply(self, connection):
        with self._lock:
            self.count = max(self.count, self._under_way.pop(connection, 0))


class Link:
    """`up` runs from whoever connects to `far_port`, and `down` back."""

    def __init__(self, far_port):
        self.far_port, self.up, self.down = far_port, Direction(), Direction()
        self.listener = socket.create_server(("127.0.0.1", 0), backlog=512)
        self.port = self.listener.getsockname()[1]
        self.sockets, self.trips = [], Trips()
        self._spawn(self._accept)

    def cut(self):
        """Breaks every connection that there is now."""
        sockets, self.sockets = self.sockets, []
        for end in sockets:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def local_ports(self):
        """They include those from which the far end sees the present connections come."""
        ports = []
        for end in self.sockets:
            with contextlib.suppress(OSError):
                ports.append(end.getsockname()[1])
        return ports

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        self.cut()

    @staticmethod
    def _spawn(job, *arguments):
        threading.Thread(target=job, args=arguments, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self.listener.accept()
                far = socket.socket()
                if far.connect_ex(("127.0.0.1", self.far_port)):
                    near.close()
                    far.close()
                    continue
                self.sockets += [near, far]
                self.trips.on_connect()
                self._spawn(self._join, near, far)

    def _join(self, near, far):
        with near, far:
            threads = []
            for source, sink, direction in ((near, far, self.up), (far, near, self.down)):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                on_the_way = queue.Queue(maxsize=256)
                threads += [
                    threading.Thread(target=job, args=(end, on_the_way, direction), daemon=True)
                    for job, end in ((self._take, source), (self._give, sink))
                ]
            for thread in threads:
                thread.start()
            for thread in threads:
                thread.join()

    def _take(self, source, on_the_way, direction):
        with contextlib.suppress(OSError):
            while block := source.recv(65536):
                direction.bytes += len(block)
                if direction.tap:
                    direction.tap(source, block)
                if direction is self.up:
                    self.trips.on_request(source)
                on_the_way.put((time.monotonic() + direction.delay, block))
        on_the_way.put((0, b""))

    def _give(self, sink, on_the_way, direction):
        block = True
        while block:
            due, block = on_the_way.get()
            if (early := due - time.monotonic()) > 0:
                time.sleep(early)
            if (marker := direction.marker) and marker in block:
                direction.flowing.clear()
            direction.flowing.wait()
            if block and direction is self.down:
                self.trips.on_reply(sink)
            with contextlib.suppress(OSError):
                if direction.gap_before and (place := block.find(direction.gap_before)) > 0:
                    sink.sendall(block[:place])
                    time.sleep(0.3)
                    block = block[place:]
                sink.sendall(block) if block else sink.shutdown(socket.SHUT_WR)
