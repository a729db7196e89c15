"""`cbc-lab learn`, on logs whose graph is known."""
import gzip
import subprocess
import tomllib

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


def learn(folder, content, *flags):
    (folder / "access.log").write_bytes(content)
    return subprocess.run([BIN / "cbc-lab", "learn", "access.log", *flags], cwd=folder, text=True,
                          capture_output=True)


@pytest.mark.parametrize("content", [
    LOG.encode(), gzip.compress(LOG.encode()), LOG.replace("\n", "\r\n").encode("utf-16"),
    LOG.replace("\n", "\r").encode("utf-8-sig"), LOG.replace(' "-" "A"', "").encode(),
    LOG.replace("2001:", "example.org:443 2001:").encode(),
], ids=["plain", "gzip", "windows", "mac", "common", "virtual host"])
def test_the_graph_has_the_logs_chances_pauses_and_urls(tmp_path, content):
    assert tomllib.loads(learn(tmp_path, content).stdout) == {"format": 1, "start": {"Home": 8}, "states": {
        "Home": {"think": "4.000s", "next": {"StoryItemShowAll": 1}, "url": {"/": 8}},
        "StoryItemShowAll": {"think": "10.000s", "next": {"SavePost": 0.25}, "end": 0.75,
                             "url": {"/story/0?show=all": 4, "/story/1?show=all": 4}},
        "SavePost": {"form": {}, "end": 1, "url": {"/save.php": 2}}}}


def test_a_long_pause_or_another_agent_starts_a_session(tmp_path):
    log = line("a", 0, "GET /") + line("a", 1, "GET /", agent="B") + line("a", 4000, "GET /")
    assert "Sessions: 3." in learn(tmp_path, log.encode()).stderr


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
    (b'{"remote_addr": "a"}\n', "access.log:1: this and most other lines are not in the common or combined"),
    (b"", "no GET or POST for a page succeeded")])
def test_another_kind_of_file_is_refused(tmp_path, content, message):
    done = learn(tmp_path, content)
    assert done.returncode == 1 and message in done.stderr
