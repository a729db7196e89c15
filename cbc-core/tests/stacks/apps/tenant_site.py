"""Row security as PostgREST does it: each request is a transaction that first takes a role and claims.

tenant_site.py STYLE PORT, where STYLE is `set_config` or, as in its older releases, `set-local`.
"""
import json
import os
import sys

import psycopg
from psycopg.sql import SQL, Literal

SET_CONFIG = ("select set_config('search_path', %s, true), set_config('role', %s, true), "
              "set_config('request.jwt.claims', %s, true), set_config('request.method', %s, true), "
              "set_config('request.path', %s, true), set_config('request.headers', %s, true)")
SET_LOCAL = SQL("SET LOCAL search_path = public; SET LOCAL ROLE web_user; "
                "SET LOCAL request.jwt.claims = {}; SET LOCAL request.headers = {}")
REPRICE = "update orders set price = %s where id = (select min(id) from orders)"
ORDERS = "select coalesce(json_agg(shown), '[]') from (select name, price from orders order by id) shown"


class Site:
    def __init__(self, style, port):
        self.style, self.port, self.connection, self.requests = style, port, None, 0

    def open(self):
        self.connection = self.connection or psycopg.connect(
            host="127.0.0.1", port=self.port, dbname="app", user="authenticator",
            password=os.environ["APP_PASSWORD"], autocommit=True)
        return self.connection

    def page(self, tenant, price):
        self.requests += 1
        # No policy reads the headers, which differ in each request.
        claims = json.dumps({"role": "web_user", "tenant": tenant})
        headers = json.dumps({"x-request-id": str(self.requests)})
        run = self.open().execute
        run(f"BEGIN ISOLATION LEVEL READ COMMITTED READ {'WRITE' if price else 'ONLY'}", prepare=False)
        if self.style == "set_config":
            method = "PATCH" if price else "GET"
            run(SET_CONFIG, ("public", "web_user", claims, method, "/orders", headers), prepare=True)
        else:
            run(SET_LOCAL.format(Literal(claims), Literal(headers)), prepare=False)
        if price:
            run(REPRICE, (int(price),), prepare=True)
        (orders,) = run(ORDERS, prepare=True).fetchone()
        run("COMMIT", prepare=False)
        return " ".join(f"{order['name']}={order['price']}" for order in orders)

    def answer(self, command, tenant=None, price=None):
        if command == "open":
            self.open()
        elif command == "close":
            if self.connection:
                self.connection.close()
            self.connection = None
        else:
            return self.page(tenant, price)
        return "done"


site = Site(*sys.argv[1:])
for line in sys.stdin:
    print(site.answer(*line.split()), flush=True)
