"""A site of a user's own, which connects for each page and guards its form with a cookie."""
import contextlib
import http.server
import os
import urllib.parse

import psycopg2

LINKS = "<a href=/note/1>1</a> <a href=/note/2>2</a> <a href=http://example.org/note/3>3</a>"
FORM = "<form method=post action=../save><input type=hidden name=token value=t><input name=body></form>"


class Page(http.server.BaseHTTPRequestHandler):
    def ask(self, statement, *values):
        with contextlib.closing(psycopg2.connect("")) as connection, connection:
            cursor = connection.cursor()
            cursor.execute(statement, values)
            return cursor.fetchone()[0]

    def answer(self, status, text="", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(text.encode())

    def do_GET(self):
        if self.path == "/":
            return self.answer(200, LINKS, Set_Cookie="token=t; Path=/")
        self.answer(200, self.ask("SELECT body FROM note WHERE id = %s", int(self.path[6:])) + LINKS + FORM)

    def do_POST(self):
        form = dict(urllib.parse.parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if self.path != "/save" or self.headers["Cookie"] != f"token={form['token']}":
            return self.answer(403)
        self.ask("UPDATE note SET body = %s WHERE id = 1 RETURNING id", form["body"])
        self.answer(303, Location=f"http://{self.headers['Host']}/note/1")


http.server.ThreadingHTTPServer.server_bind = http.server.socketserver.TCPServer.server_bind
http.server.ThreadingHTTPServer((os.environ["HOST"], int(os.environ["PORT"])), Page).serve_forever()
