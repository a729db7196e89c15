"""An operator puts the cache before a database that was there first."""
import json
import re

import pytest

from playbooks.tests.plays import changes, play
from support.tests.servers import eventually

PASSWORD = """it's a \\ "{{ sécret }}" xyzzy"""
DATABASE = f"""
apt-get install --yes --no-install-recommends postgresql-15 >/dev/null
echo 'host all all samenet scram-sha-256' >>/etc/postgresql/15/main/pg_hba.conf
cd / && runuser -u postgres -- psql --set ON_ERROR_STOP=1 <<'END'
CREATE ROLE cbc LOGIN REPLICATION PASSWORD $${PASSWORD}$$;
CREATE ROLE app LOGIN PASSWORD 'app';
CREATE DATABASE shop OWNER app;
END
systemctl restart postgresql@15-main
"""
PSQL = "cd / && runuser -u postgres -- psql"


@pytest.fixture(scope="module")
def inventory(machines):
    machines.run(machines.origin, DATABASE)
    return machines.other_inventory(
        "cache", "[origin]\ncbc-origin\n[edges]\ncbc-edge1 cbc_edge_listen=0.0.0.0:6432\ncbc-edge2\n",
        """cbc_database=shop\ncbc_database_password="{{ lookup('env', 'PGPASSWORD') }}"\n""")


@pytest.fixture(scope="module")
def with_database(machines, inventory):
    return machines.state()


@pytest.fixture
def site(inventory, with_database):
    return lambda *arguments, **options: play("site", inventory, *arguments, PGPASSWORD=PASSWORD, **options)


def ask(machines, statement, host="192.168.77.11 port=6432 sslmode=verify-full sslrootcert=/root/edge.crt"):
    login = "user=app password=app dbname=shop channel_binding=disable"
    return machines.run(machines.origin, f"psql -Atc '{statement}' 'host={host} {login}'")


def hits(machines):
    metrics = machines.run("cbc-edge1", """python3 -c 'import urllib.request as web
print(web.urlopen("http://127.0.0.1:7401/metrics").read().decode())'""")
    return next(float(line.split()[1]) for line in metrics.splitlines() if line.startswith("cbc_hits_total"))


def test_a_database_that_is_not_ready_is_explained_and_left_alone(machines, site):
    assert "wal_level" in site(succeeds=False)
    assert "replica" in machines.run(machines.origin, f"{PSQL} -c 'SHOW wal_level'")
    machines.run(machines.origin, f"{PSQL} -c 'ALTER SYSTEM SET wal_level = logical'")
    machines.run(machines.origin, "systemctl restart postgresql@15-main")
    assert "cbc-edge1 cannot reach the database" in site(succeeds=False)
    machines.run(machines.origin, f"""{PSQL} -c "ALTER SYSTEM SET listen_addresses = '*'" """)
    machines.run(machines.origin, "systemctl restart postgresql@15-main")


def test_the_edge_caches_over_tls_and_sees_a_write_that_bypasses_it(machines, site):
    output = site("-vvv", "--diff")
    assert "xyzzy" not in output + machines.run(machines.origin, "journalctl; ps -ef")
    certificate = machines.run("cbc-edge1", "cat /etc/globecbc/generated/edge.crt")
    machines.run(machines.origin, f"echo '{certificate}' >/root/edge.crt")
    ask(machines, "CREATE TABLE price (id int PRIMARY KEY, cents int); INSERT INTO price VALUES (1, 5)")
    read = "SELECT cents FROM price WHERE id = 1"
    eventually(lambda: ask(machines, read) == "5\n" and hits(machines) > 0, "the edge has a hit")
    ask(machines, "UPDATE price SET cents = 6", host="localhost")
    eventually(lambda: ask(machines, read) == "6\n", "the edge shows the write")
    assert machines.run("cbc-edge2", "ps -C cbc-proxy -o user=; ls /etc/globecbc/generated").split() == [
        "globecbc", "link.secret"]


def test_running_it_again_changes_nothing(site):
    assert set(changes(site()).values()) == {0}


def test_a_wrong_setting_does_not_replace_what_works(machines, site):
    before = hits(machines)
    machines.run("cbc-edge1", "cp /etc/globecbc/generated/edge.* /root")
    unreadable = {"tls-cert": "/root/edge.crt", "tls-key": "/root/edge.key"}
    output = site("-e", json.dumps({"cbc_edge_settings": unreadable}), "--limit", "origin,cbc-edge1",
                  succeeds=False)
    assert "cbc-proxy edge --check says" in output and "/root/edge.crt" in output
    assert hits(machines) == before > 0


def test_an_edge_can_keep_its_results_in_a_memcached_of_its_own(machines, site):
    settings = {"cbc_memcached": True, "cbc_edge_settings": {"caching": "always"}}
    site("-e", json.dumps(settings), "--limit", "origin,cbc-edge1")
    eventually(lambda: ask(machines, "SELECT cents FROM price") == "6\n" and hits(machines) > 0,
               "it has a hit")
    assert "-m 256" in machines.run("cbc-edge1", "ps -C memcached -o args=")
    statistics = machines.run("cbc-edge1", r"""bash -c 'exec 3<>/dev/tcp/127.0.0.1/11211
printf "stats\r\nquit\r\n" >&3; cat <&3'""")
    assert re.search(r"STAT get_hits [1-9]", statistics)


def test_teardown_keeps_the_database_and_files_that_are_not_ours(machines, inventory, with_database):
    machines.run("cbc-edge2", "echo mine >/etc/globecbc/origin.toml")
    play("teardown", inventory)
    assert machines.state() == with_database | {"cbc-edge2: /etc/globecbc"}
    assert machines.run("cbc-edge2", "cat /etc/globecbc/*") == "mine\n"
    assert ask(machines, "SELECT cents FROM price", host="localhost") == "6\n"
