"""Clients that act at the same time, over unequal links. Each judges its own answers, since no twin can."""
import concurrent.futures
import contextlib
import time

import protocol
from differential.judge import WrongAnswer

TABLES = """
create table markers.counter(id int primary key, n int); insert into markers.counter values (1, 0);
create table markers.job(id int primary key, payload int)
"""
COUNT = "select n from markers.counter where id = 1"
ROUNDS = 8
# How to take the lock, and how to give it up.
LOCKS = (
    (("select pg_advisory_lock(1)",), "select pg_advisory_unlock(1)"),
    (("begin", "select pg_advisory_xact_lock(1)"), "commit"),
    (("begin", "select from markers.still for update"), "commit"),
    (("begin", "lock markers.still"), "commit"),
)


class Worker(contextlib.closing):
    """Two connections of one application: what it learns on the first, it relies on in the second."""

    def __init__(self, port):
        self.first, self.second = protocol.Client(port), protocol.Client(port)
        self.requests = 0
        super().__init__(self)

    def close(self):
        self.first.close()
        self.second.close()

    def do(self, client, *requests):
        self.requests += len(requests)
        return client.do(*requests)


@contextlib.contextmanager
def crowd(world, random):
    """A worker at the database and two at an edge whose invalidations are slower than its replies."""
    site = random.choice([site for site in world.sites if site.is_monotonic])
    with contextlib.ExitStack() as stack:
        ports = (world.cluster.port, site.edge.port, site.edge.port)
        workers = [stack.enter_context(Worker(port)) for port in ports]
        if random.random() < 0.5:
            workers[0].do(workers[0].second, "set synchronous_commit = off")
        site.edge.news.down.delay = random.choice((0, 0.003, 0.01, 0.04))
        stack.callback(setattr, site.edge.news.down, "delay", 0)
        yield workers
    world.counts["operations"] += sum(worker.requests for worker in workers)
    world.counts["concurrent"] += sum(worker.requests for worker in workers)


def together(*jobs):
    with concurrent.futures.ThreadPoolExecutor(len(jobs)) as threads:
        for future in [threads.submit(*job) for job in jobs]:
            future.result()


def increments_under_a_lock(world, random):
    """The counter is read and written beside the connection that holds the lock."""
    take, give_up = random.choice(LOCKS)

    def increment(worker):
        for _ in range(ROUNDS):
            worker.do(worker.first, *take)
            count = int(worker.do(worker.second, COUNT, COUNT).value)
            worker.do(worker.second, f"update markers.counter set n = {count + 1} where id = 1")
            worker.do(worker.second, COUNT)
            worker.do(worker.first, give_up)

    before = int(world.direct.do(COUNT).value)
    with crowd(world, random) as workers:
        together(*((increment, worker) for worker in workers))
    if (made := int(world.direct.do(COUNT).value) - before) != ROUNDS * len(workers):
        raise WrongAnswer(f"wrong answer: {ROUNDS * len(workers)} increments under {take} made {made}")


def job_queue(world, random):
    """Consumers ask for the next job's row before it exists, and again once a miss has shown it."""
    world.direct.do("delete from markers.job")

    def produce(worker):
        for job in range(ROUNDS):
            time.sleep(0.004)
            worker.do(worker.second, f"insert into markers.job values ({job}, {job})")

    def consume(worker):
        for job in range(ROUNDS):
            row, give_up_at = f"select payload from markers.job where id = {job}", time.monotonic() + 20
            worker.do(worker.second, row)
            while not worker.do(worker.first, f"select now() from markers.job where id = {job}").rows:
                assert time.monotonic() < give_up_at, "the producer has stopped"
            if not worker.do(worker.second, row).rows:
                raise WrongAnswer(f"wrong answer: job {job} was found, and then its row was not")

    with crowd(world, random) as (producer, *consumers):
        together((produce, producer), *((consume, consumer) for consumer in consumers))


RACES = (increments_under_a_lock, job_queue)
