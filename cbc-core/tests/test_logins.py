"""An edge checks logins itself, and admits nobody whom PostgreSQL would refuse."""
import base64
import contextlib
import hashlib
import hmac
import subprocess
import time
import types

import psycopg2
import pytest

from deployment import Edge, OriginService, make_cluster
from link import Link
from operating import run_proxy
from pooling import *  # noqa: F401,F403
from pooling import PASSWORD, WHICH_BACKEND, admit_alice_by, at_once, connect, logins, value, visit
from protocol import frame, startup_packet
from support.tests.servers import PG_BIN, eventually
from support.tests.versions import needs_postgres

pytestmark = pytest.mark.usefixtures("alice")

PRICE = "select price from item where id = 1"
LOCKOUTS = {
    "password": "alter role alice password 'another'",
    "no password": "alter role alice password null",
    "nologin": "alter role alice nologin",
    "expired": "alter role alice valid until '2000-01-01'",
    "limit of role": "alter role alice connection limit 0",
    "limit of database": "alter database app connection limit 0",
    "connect": "revoke connect on database app from public, app",
    "dropped": "drop role alice",
}


class Tap(Link):
    """It keeps all that crosses it."""

    seen = b""

    def _take(self, source, on_the_way, direction):
        def put(item):
            self.seen += item[1]
            on_the_way.put(item)
        super()._take(source, types.SimpleNamespace(put=put), direction)


def complaint(server, **options):
    """Why a login is refused, or None. It sends no statement, which might fail in the login's place."""
    try:
        with connect(server, sslmode="disable", **options):
            return None
    except psycopg2.OperationalError as error:
        return str(error).split("failed: ", 1)[-1].replace("SSL encryption", "no encryption")


def warm(edge, **options):
    def is_checked_at_edge():
        before = logins(edge, "at_edge")
        visit(edge, **options)
        return logins(edge, "at_edge") > before
    eventually(is_checked_at_edge, "the edge checks the login")
    return edge


def await_refusal(edge, cluster, **options):
    expected = eventually(lambda: complaint(cluster, **options), "PostgreSQL refuses")
    eventually(lambda: complaint(edge, **options), "the edge refuses")
    assert [complaint(edge, **options) for _ in range(3)] == [expected] * 3


@pytest.fixture
def edge(start_edge):
    return warm(start_edge(), sslmode="disable")


@pytest.mark.parametrize("user", ["alice", "app"])
def test_a_warm_login_and_its_hit_send_nothing_over_the_link(start_edge, user):
    edge = start_edge("--max-backends", "1")

    def is_local():
        before = edge.wan.up.bytes
        return visit(edge, PRICE, user=user) == 10 and edge.wan.up.bytes == before

    eventually(is_local, "a visit is local")
    before = logins(edge, "at_edge")
    with edge.no_trip():
        assert [visit(edge, PRICE, user=user) for _ in range(5)] == [10] * 5
    assert logins(edge, "at_edge") == before + 5


def test_a_wrong_password_is_refused_cold_and_warm_and_harms_no_other_login(start_edge, cluster):
    edge = start_edge()
    expected = complaint(cluster, password="wrong")
    assert complaint(edge, password="wrong") == expected
    warm(edge)
    assert complaint(edge, password="wrong") == expected
    passwords = [PASSWORD, "wrong"] * 5
    assert at_once(10, lambda n: complaint(edge, password=passwords[n], application_name="new")) == [
        None, expected] * 5


@pytest.mark.parametrize("change", LOCKOUTS)
def test_a_lockout_through_the_edge_holds_for_the_next_login(edge, cluster, change):
    visit(edge, LOCKOUTS[change], user="postgres")
    assert complaint(edge) == complaint(cluster) is not None


@pytest.mark.parametrize("change", LOCKOUTS)
def test_a_lockout_that_bypasses_the_edge_reaches_it(edge, cluster, change):
    cluster.sql(LOCKOUTS[change])
    await_refusal(edge, cluster)


def test_a_password_expires_with_no_change_in_the_catalog(start_edge, cluster):
    edge = start_edge()
    # Edges leave the last 5 s of a password to the server.
    (end,), = cluster.sql("select (now() + interval '7 s')::text")
    visit(edge, f"alter role alice valid until '{end}'", user="postgres")
    assert complaint(edge) is complaint(edge) is None
    eventually(lambda: cluster.sql("select now() > %s", [end])[0][0], "the password has expired")
    assert complaint(edge) == complaint(cluster) is not None


def test_a_connection_limit_counts_clients_and_not_idle_backends(edge, cluster):
    visit(edge, "alter role alice connection limit 2", user="postgres")
    backends = "select from pg_stat_activity where usename = 'alice'"
    eventually(lambda: not cluster.sql(backends), "the pool has closed its backends")
    with connect(edge), connect(edge):
        assert complaint(edge) == complaint(cluster) is not None


@pytest.mark.parametrize("before, after, password", [
    ("scram-sha-256", "reject", PASSWORD), ("trust", "reject", PASSWORD),
    ("trust", "scram-sha-256", "wrong"), ("trust", "password", "wrong"),
    ("scram-sha-256", "password", "wrong"),
], ids=["scram to reject", "trust to reject", "trust to scram", "trust to password", "scram to password"])
def test_a_reloaded_pg_hba_conf_counts(start_edge, cluster, before, after, password):
    admit_alice_by(cluster, before)
    edge = warm(start_edge(), sslmode="disable")
    admit_alice_by(cluster, after)
    await_refusal(edge, cluster, password=password)
    assert complaint(edge) == complaint(cluster)


def test_a_default_of_the_role_reaches_new_logins_and_no_open_session(edge):
    work_mem = "select current_setting('work_mem') where inet_client_port() > 0"
    with connect(edge) as old:
        before = value(old, work_mem)
        visit(edge, "alter role alice set work_mem = '7MB'", user="postgres")
        assert visit(edge, "show work_mem") == visit(edge, work_mem) == "7MB"
        assert value(old, work_mem) == before


def test_an_open_session_keeps_its_defaults_on_a_newer_backend(start_edge):
    edge = start_edge("--max-backends", "1")
    schemas = "select current_setting('search_path') where inet_client_port() > 0"
    with connect(edge) as old:
        before = value(old, schemas)
        visit(edge, "alter role alice set search_path = other", user="postgres")
        assert visit(edge, schemas) == "other"
        assert value(old, schemas) == before


def test_an_open_session_never_becomes_another_role_that_has_taken_its_name(start_edge, cluster):
    edge = start_edge("--max-backends", "1")
    role = "select oid from pg_roles where rolname = session_user and inet_client_port() > 0"
    with connect(edge) as old:
        before = value(old, role)
        visit(edge, "drop role alice; create role alice login password 'another'", user="postgres")
        assert visit(edge, role, password="another") != before
        with pytest.raises(psycopg2.Error):
            value(old, role)


def test_terminating_all_backends_of_a_role_ends_the_sessions_of_its_former_password(edge, cluster):
    with connect(edge) as old:
        visit(edge, LOCKOUTS["password"], user="postgres")
        with connect(edge, password="another"):
            cluster.sql("select pg_terminate_backend(pid, 5000) from pg_stat_activity "
                        "where usename = 'alice'")
            with pytest.raises(psycopg2.Error):
                value(old, WHICH_BACKEND)


def test_a_new_connection_limit_counts_the_clients_that_share_backends(start_edge):
    edge = start_edge("--max-backends", "2")
    with connect(edge), connect(edge), connect(edge):
        visit(edge, "alter role alice connection limit 3", user="postgres")
        assert "too many connections" in (complaint(edge) or "admitted")


def test_open_sessions_go_on_after_a_change_of_password(edge):
    with connect(edge) as first, connect(edge) as second:
        visit(edge, LOCKOUTS["password"], user="postgres")
        assert value(first, WHICH_BACKEND) and value(second, WHICH_BACKEND)
        warm(edge, password="another")
        # Their key opens no more backends, so they take turns on those that they have.
        for session in (first, second):
            value(session, "begin")
            assert value(session, WHICH_BACKEND)
            value(session, "commit")
        assert complaint(edge)


@pytest.mark.parametrize("near", ["disable", "require"])
@pytest.mark.parametrize("far", ["disable", "require"])
def test_logins_are_checked_with_tls_on_either_side(start_edge, certificates, near, far):
    certificate, key = certificates["edge"]
    edge = start_edge("--tls-cert", certificate, "--tls-key", key, "--upstream-sslmode", far)
    options = {"sslmode": near, "channel_binding": near}
    warm(edge, **options)
    uses_tls = "select ssl from pg_stat_ssl where pid = pg_backend_pid()"
    assert visit(edge, uses_tls, **options) == (far == "require")
    with pytest.raises(psycopg2.OperationalError, match="password authentication failed"):
        visit(edge, password="wrong", **options)


def keys_of_alice(cluster):
    (verifier,), = cluster.sql("select rolpassword from pg_authid where rolname = 'alice'")
    return verifier.split("$")[-1].split(":")


def test_no_verifier_crosses_a_link_without_a_secret(cluster, truth):
    with (OriginService(cluster) as origin, contextlib.closing(Tap(origin.port)) as tap,
          Edge(cluster, tap) as edge):
        edge.await_caching()
        assert visit(edge, PRICE) == 10 and logins(edge, "no_secret") == 1
        assert b"item" in tap.seen
        assert not [key for key in keys_of_alice(cluster) if key.encode() in tap.seen]


def test_no_verifier_shows_on_a_protected_link_in_a_log_or_on_the_http_port(start_edge, cluster, origin):
    with contextlib.closing(Tap(origin.port)) as tap:
        edge = warm(start_edge("--log-level", "debug", origin=tap))
        assert complaint(edge, password="wrong-horse")
        shown = edge.http("/") + edge.http("/metrics") + tap.seen.decode("latin1")
    shown += edge.log.read_text() + origin.log.read_text()
    assert "horse" not in shown
    assert not [key for key in keys_of_alice(cluster) if key in shown + cluster.server.log.read_text()]


@pytest.mark.parametrize("admin", ["postgres", "guest"])
def test_the_script_of_doctor_lets_edges_check_logins(start_edge, cluster, secret, admin):
    database = f"of_{admin}"
    cluster.sql(f"create database {database} owner {admin}")
    cluster.sql(f"grant select on pg_shadow to {admin}", database=database)
    with OriginService(cluster, *secret, database=database) as origin:
        edge = start_edge(origin=origin)
        assert visit(edge, dbname=database) == 1 and logins(edge, "no_grant") == 1
        script = run_proxy("doctor", "--db", cluster.dsn(database, "cbc")).stdout
        subprocess.run([PG_BIN / "psql", "-Xq", cluster.dsn(database, admin)], input=script, text=True,
                       check=True)
        warm(edge, dbname=database)
    cluster.sql(f"create role stranger_{admin} login")
    for source in ("pg_shadow", "cbc_proxy.verifiers()"):
        with pytest.raises(psycopg2.ProgrammingError):
            cluster.sql(f"select * from {source}", database=database, user=f"stranger_{admin}")


@needs_postgres(17)
def test_a_login_trigger_runs_for_each_client(edge, truth):
    truth.do("create table arrival(who name)")
    visit(edge, "create function note() returns event_trigger language plpgsql as $$ begin "
                "if session_user = 'alice' then insert into public.arrival values (session_user); end if; "
                "end $$; create event trigger note on login execute function note()", user="postgres")
    try:
        for _ in range(3):
            visit(edge)
        assert truth.do("select count(*) from arrival").value == "3"
    finally:
        visit(edge, "drop function note cascade", user="postgres")


@pytest.mark.parametrize("sslmode", ["disable", "prefer"])
@pytest.mark.parametrize("user", ["alice", "app"])
def test_a_relayed_login_takes_no_more_trips_than_a_direct_one(start_edge, cluster, user, sslmode):
    def trips(server, link):
        before = link.trips.count
        with connect(server, user=user, sslmode=sslmode) as connection:
            value(connection, WHICH_BACKEND)
            return link.trips.count - before

    edge = start_edge("--edge-logins", "false", "--upstream-sslmode", sslmode)
    with contextlib.closing(Link(cluster.port)) as link:
        # Without a delay, a reply could overtake the second half of a request, and count twice.
        link.down.delay = edge.wan.down.delay = 0.01
        assert min(trips(edge, edge.wan) for _ in range(3)) <= trips(link, link)
    assert logins(edge, "mode") == 3


def test_an_edge_in_front_of_another_server_admits_whom_that_one_does(start_edge):
    with make_cluster() as other:
        other.sql("create role alice login password 'another'")
        admit_alice_by(other, "scram-sha-256")
        edge = start_edge(upstream=other)
        for _ in range(2):
            assert visit(edge, "select inet_server_port()", password="another") == other.port
            assert visit(edge, "select inet_server_port()", user="app") == other.port
            assert complaint(edge) == complaint(other) is not None


@pytest.mark.parametrize("user", ["alice", "app"])
def test_a_cold_edge_admits_far_more_clients_at_once_than_the_server_would(start_edge, user):
    edge = start_edge()
    with contextlib.ExitStack() as sessions:
        def work(number):
            return value(sessions.enter_context(connect(edge, user=user)), f"{WHICH_BACKEND} * 0 + {number}")

        assert at_once(200, work) == list(range(200))
        assert edge.metric("pool_clients") == 200


def begin_scram(client):
    """Returns the client's last message."""
    client.ask(startup_packet(user="alice", database="app"), last="R")
    first = b"n,,n=,r=nonce"
    offer = frame("p", "SCRAM-SHA-256", len(first).to_bytes(4, "big"), first)
    challenge = client.ask(offer, last="R")[-1][1][4:]
    nonce, salt, iterations = (part[2:] for part in challenge.split(b","))
    salted = hashlib.pbkdf2_hmac("sha256", PASSWORD.encode(), base64.b64decode(salt), int(iterations))
    key, final = hmac.digest(salted, b"Client Key", "sha256"), b"c=biws,r=" + nonce
    mask = hmac.digest(hashlib.sha256(key).digest(), b",".join((first[3:], challenge, final)), "sha256")
    return frame("p", final, b",p=", base64.b64encode(bytes(a ^ b for a, b in zip(key, mask))))


def test_a_login_that_began_before_its_role_was_locked_out_cannot_end_after(edge, cluster):
    slow, quick = edge.connect(log_in=False), edge.connect(log_in=False)
    proof = begin_scram(slow)
    quick.do(begin_scram(quick))
    visit(edge, "alter role alice nologin", user="postgres")
    time.sleep(1)
    assert slow.ask(proof).error == "28000"
