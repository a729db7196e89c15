"""`cbc-lab learn`, on logs whose graph is known."""
import bz2
import gzip
import itertools
import json
import lzma
import re
import subprocess
import tomllib
from datetime import datetime
from string import Template

import pytest

from support.tests.servers import BIN


def line(client, second, request, status=200, agent="A"):
    time = f"20/Dec/2026:{10 + second // 3600}:{second // 60 % 60:02}:{second % 60:02} +0100"
    return f'{client} - - [{time}] "{request} HTTP/1.1" {status} 512 "-" "{agent}"\n'


def session(number):
    """Home, then after 4 s a story. Every fourth then saves, and is sent back to its story."""
    client = f"2001:db8::{number}"
    lines = [line(client, 0, "GET /"), line(client, 0, "GET /style.CSS?v=2"), line(client, 1, "GET /x", 404),
             line(client, 4, f"GET /story/{number % 2}?show=all")]
    if number % 4 == 0:
        lines += [line(client, 14, "POST /save.php", 302), line(client, 14, "GET /story/0?show=all")]
    return lines


LOG = "".join(text for lines in zip(*(session(n) + ["", ""] for n in range(8))) for text in lines)
FIELDS = re.compile(r'(\S+) - - \[(.*)\] "(\S+) (\S+) \S+" (\d+)')


def learn(folder, content, *flags):
    (folder / "access.log").write_bytes(content)
    return subprocess.run([BIN / "cbc-lab", "learn", "access.log", *flags], cwd=folder, text=True,
                          capture_output=True)


def rewritten(shape):
    """Each line in another shape. Its field `n` differs from line to line, as a time or a port does."""
    lines = []
    for n, text in zip(itertools.count(1), LOG.splitlines()):
        client, time, method, url, status = FIELDS.match(text).groups()
        moment = datetime.strptime(time, "%d/%b/%Y:%H:%M:%S %z")
        fields = {"n": n, "line": text, "quoted": json.dumps(text + "\n"), "rest": text.split(" - - ")[1],
                  "client": client, "v4": "192.0.2." + client.split("::")[1], "few": n % 3, "time": time,
                  "iso": moment.isoformat(timespec="milliseconds"), "unix": int(moment.timestamp()),
                  "method": method, "url": url, "path": url.partition("?")[0], "query": url.partition("?")[2],
                  "status": status}
        lines.append(Template(shape).substitute(fields) + "\n")
    return "".join(lines).encode()


def as_zstd(content):
    """One frame with one block that is stored as it is."""
    return b"\x28\xb5\x2f\xfd\0\x58" + (8 * len(content) + 1).to_bytes(3, "little") + content


FILES = {
    "plain": LOG.encode(), "gzip": gzip.compress(LOG.encode()), "bzip2": bz2.compress(LOG.encode()),
    "xz": lzma.compress(LOG.encode()), "zstd": as_zstd(LOG.encode()),
    "windows": LOG.replace("\n", "\r\n").encode("utf-16"), "mac": LOG.replace("\n", "\r").encode("utf-8-sig"),
    "common": LOG.replace(' "-" "A"', "").encode(),
    "absolute URLs": re.sub("(GET|POST) ", r"\1 https://example.org:8443",
                            LOG.replace("GET / ", "GET  ")).encode(),
} | {name: rewritten(shape) for name, shape in {
    "virtual host": "example.org:443 $line",
    "syslog": "Dec 20 10:00:$n web$few nginx[$n]: $line",
    "syslog by RFC 5424": "<190>1 $iso 10.0.0.$few nginx $n - [meta id=\"$n\"] $line",
    "compose": "web-$few  | ${iso} $line",
    "kubernetes": "[pod/web-$few/nginx] $iso stdout F $line",
    "docker": '{"log":$quoted,"stream":"stdout","time":"$iso"}',
    "journal": '{"_PID":"$n","MESSAGE":$quoted}',
    "ports": "$v4:$n - - $rest",
    "users": "$client - Jo Doe$few $rest",
    "host names": "Dec 20 10:00:$n web nginx: pc$v4.example.org - - $rest",
    "balancer": '10.0.0.1 - - $rest "$client"',
    "balancers in a row": '10.0.0.$n - - $rest 0.$n xff="$v4:$n, 10.1.0.$few"',
    "forwarded in front": "$v4, 10.1.0.$few - - $rest",
    "forwarded in brackets": "10.1.0.$few ($v4) - - $rest",
    "no balancer": '$line "-" 10.0.0.$few:8080 "10.0.0.$few"',
    "the server's address": '$line "198.51.100.1"',
    "nginx in JSON": '{"time_local":"$time","remote_addr":"10.0.0.1","request":"$method $url HTTP/2.0",'
                     '"status":"$status","http_x_forwarded_for":"$client"}',
    "JSON behind a prefix": 'web-$few | {"time":0.$n,"@timestamp":"$iso","remote_ip":"$client",'
                            '"method":"$method","uri":"$path","args":"$query","response":$status}',
    "Caddy": '{"ts":$unix.5,"msg":"handled request","request":{"remote_ip":"$client","method":"$method",'
             '"uri":"$url","headers":{"User-Agent":["A"]}},"status":$status}',
    "Traefik": '{"ClientAddr":"[$client]:$n","DownstreamStatus":$status,"RequestMethod":"$method",'
               '"RequestPath":"$url","StartUTC":"$iso"}',
}.items()}


@pytest.mark.parametrize("name", FILES)
def test_the_graph_has_the_logs_chances_pauses_and_urls(tmp_path, name):
    done = learn(tmp_path, FILES[name])
    assert done.returncode == 0 and "Warning" not in done.stderr
    assert tomllib.loads(done.stdout) == {"format": 1, "start": {"Home": 8}, "states": {
        "Home": {"think": "4.000s", "next": {"StoryItemShowAll": 1}, "url": {"/": 8}},
        "StoryItemShowAll": {"think": "10.000s", "next": {"SavePost": 0.25}, "end": 0.75,
                             "url": {"/story/0?show=all": 4, "/story/1?show=all": 4}},
        "SavePost": {"form": {}, "end": 1, "url": {"/save.php": 2}}}}


def test_a_long_pause_or_another_agent_starts_a_session(tmp_path):
    log = line("a", 0, "GET /") + line("a", 1, "GET /", agent="B") + line("a", 4000, "GET /")
    assert "Sessions: 3." in learn(tmp_path, log.encode()).stderr


@pytest.mark.parametrize("shape, cause", [
    ("10.0.0.1 - - $rest", "all pages came from 10.0.0.1. If that is a load balancer"),
    ('10.0.0.$few - - [$time] "GET / HTTP/1.1" 200 1 "-" "agent $n"', "add X-Forwarded-For"),
    ("hash$n - - $rest", "no session has a second page")])
def test_sessions_that_cannot_be_told_apart_get_their_cause(tmp_path, shape, cause):
    assert cause in learn(tmp_path, rewritten(shape)).stderr


def test_broken_lines_are_counted_and_odd_urls_give_a_graph_that_the_browsers_take(tmp_path):
    odd = "".join(line("a", n, f'GET /{chr(97 + n % 9)}/{chr(97 + n // 9)}\\"{{unique}}\\xE9é')
                  for n in range(90))
    done = learn(tmp_path, (LOG + odd).encode() + b'\xff\0 cut [20/Dec\n\na - - [x] "GET /" 200\n',
                 "--out", "graph.toml")
    assert "broken lines skipped: 2, the first at line 127" in done.stderr
    assert '"/a/a\\"%7Bunique%7D%E9%C3%A9"' in (tmp_path / "graph.toml").read_text()
    subprocess.run([BIN / "cbc-lab", "browse", "--workload=own", "--graph", tmp_path / "graph.toml",
                    "--check"], check=True)
    assert "exists" in learn(tmp_path, LOG.encode(), "--out", "graph.toml").stderr


@pytest.mark.parametrize("content, message", [
    (b"a,b,c\n", "access.log:1: this and most other lines are not in the common or combined"),
    (b'{"remote_addr": "a"}\n', "access.log:1: this and most other lines lack a field"),
    (b'{"request": "GET /", "status": 200, "ts": 1800000000}', "none for the client's address"),
    (b"PK\3\4\0\0", "access.log is a zip archive; unpack it"),
    (FILES["xz"][:-40], "damaged or cut short"), (FILES["bzip2"][:-40], "damaged or cut short"),
    (FILES["zstd"][:-40], "damaged or cut short"), (FILES["gzip"][:-5] + b"wrong", "damaged or cut short"),
    (b"", "no GET or POST for a page succeeded")], ids=lambda value: value if isinstance(value, str) else "")
def test_another_kind_of_file_is_refused(tmp_path, content, message):
    done = learn(tmp_path, content)
    assert done.returncode == 1 and message in done.stderr
