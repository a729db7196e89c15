"""python_client.py DRIVER PORT: answers each line of input with one of output, as all clients here do.

read ID         the item's price
browse ID       the same, from a read-only transaction that also reads the item's name
write ID PRICE  sets the price in a transaction, and prints it
"""
import asyncio
import contextlib
import sys

PRICE = "select price from item where id = %s"
NAME = "select name from item where id = %s"
UPDATE = "update item set price = %s where id = %s returning price"


class Psycopg2:
    def __init__(self, **address):
        import psycopg2
        self.connection = psycopg2.connect(**address)

    def value(self, sql, *values):
        with self.connection.cursor() as cursor:
            cursor.execute(sql, values)
            return cursor.fetchone()[0]

    def read(self, item):
        self.connection.autocommit = True
        return self.value(PRICE, item)

    def browse(self, item):
        self.connection.autocommit = False
        self.connection.readonly = True
        with self.connection:
            assert self.value(NAME, item) == f"item {item}"
            price = self.value(PRICE, item)
        self.connection.readonly = None
        return price

    def write(self, item, price):
        self.connection.autocommit = False
        with self.connection:
            return self.value(UPDATE, price, item)


class Psycopg3:
    def __init__(self, prepare_threshold=None, pipeline=False, binary=False, **address):
        import psycopg
        self.connection = psycopg.connect(autocommit=True, prepare_threshold=prepare_threshold, **address)
        self.batch = self.connection.pipeline if pipeline else contextlib.nullcontext
        self.binary = binary

    def execute(self, sql, *values):
        return self.connection.execute(sql, values, binary=self.binary)

    def read(self, item):
        with self.batch():
            price = self.execute(PRICE, item)
        return price.fetchone()[0]

    def browse(self, item):
        self.connection.read_only = True
        with self.batch(), self.connection.transaction():
            name, price = self.execute(NAME, item), self.execute(PRICE, item)
        assert name.fetchone() == (f"item {item}",)
        return price.fetchone()[0]

    def write(self, item, price):
        self.connection.read_only = None
        with self.batch(), self.connection.transaction():
            written = self.execute(UPDATE, price, item)
        return written.fetchone()[0]


class Asyncpg:
    def __init__(self, dbname, statement_cache_size=100, **address):
        import asyncpg
        self.run = asyncio.new_event_loop().run_until_complete
        self.connection = self.run(
            asyncpg.connect(database=dbname, statement_cache_size=statement_cache_size, **address))

    def value(self, sql, *values):
        return self.run(self.connection.fetchval(sql % ("$1", "$2")[:len(values)], *values))

    @contextlib.contextmanager
    def transaction(self, **options):
        transaction = self.connection.transaction(**options)
        self.run(transaction.start())
        yield
        self.run(transaction.commit())

    def read(self, item):
        return self.value(PRICE, item)

    def browse(self, item):
        with self.transaction(readonly=True):
            (name,), (price,) = (self.run(self.connection.fetch(sql % "$1", item)) for sql in (NAME, PRICE))
        assert name[0] == f"item {item}"
        return price[0]

    def write(self, item, price):
        with self.transaction():
            return self.value(UPDATE, price, item)


DRIVERS = {
    "psycopg2": (Psycopg2, {}),
    "psycopg3": (Psycopg3, {}),
    "psycopg3-prepared": (Psycopg3, {"prepare_threshold": 2, "binary": True}),
    "psycopg3-pipeline": (Psycopg3, {"pipeline": True}),
    "psycopg3-pipeline-prepared": (Psycopg3, {"pipeline": True, "prepare_threshold": 2}),
    "asyncpg": (Asyncpg, {"statement_cache_size": 0}),
    "asyncpg-prepared": (Asyncpg, {}),
}


def main(name, port):
    kind, options = DRIVERS[name]
    driver = kind(host="127.0.0.1", port=int(port), dbname="app", user="app", **options)
    for line in sys.stdin:
        action, *numbers = line.split()
        print(getattr(driver, action)(*map(int, numbers)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
