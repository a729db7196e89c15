"""From bare machines through experiments and back."""
import json
import re

import pytest

from playbooks.tests.plays import changes, finish, play, start_lab
from support.tests.servers import eventually
from testbed.tests.labs import assert_every_request_succeeded, document, table

pytestmark = pytest.mark.usefixtures("untouched")

SMOKE = ("-e", "cbc_scale=smoke")
EDGE_SERVICES = {"edge-computing": {"site"}, "full-replication": {"site", "proxy", "postgres"},
                 "content-aware": {"site", "proxy", "postgres"}, "content-blind": {"site", "proxy"}}


def services_on(machines, host):
    units = machines.run(host, "systemctl list-units --state=running --plain 'globecbc-lab@*'")
    return set(re.findall(r"globecbc-lab@\w+-(\w+)\.service", units))


def secrets_of(machines):
    return [machines.run(machines.origin, f"cat /etc/globecbc-lab/{name}") for name in ("secret", "password")]


def test_an_unsupported_system_stops_the_play_before_any_change(machines, untouched):
    machines.run("cbc-edge2", """mv /etc/os-release /root; printf 'ID=alpine\\nPRETTY_NAME="Alpine 3"\\n' \\
                                 >/etc/os-release""")
    try:
        output = play("site", machines.inventory, succeeds=False)
    finally:
        machines.run("cbc-edge2", "mv /root/os-release /etc")
    assert "cbc-edge2 runs Alpine 3, which is not supported. Use a host with Debian 12." in output
    assert machines.state() == untouched


def test_check_mode_changes_nothing(machines, untouched):
    play("site", machines.inventory, "--check")
    assert machines.state() == untouched


def test_provisioning_works_and_shows_no_secret(machines):
    output = play("site", machines.inventory, *SMOKE, "-vvv", "--diff")
    assert all(changes(output)[host] > 0 for host in machines.names)
    visible = output + "".join(machines.run(host, "journalctl; ps -ef") for host in machines.names)
    assert [len(secret) >= 32 and secret not in visible for secret in secrets_of(machines)] == [True, True]


def test_provisioning_again_changes_nothing(machines):
    output = play("site", machines.inventory, *SMOKE)
    assert changes(output) == dict.fromkeys([*machines.names, "localhost"], 0)


def test_services_are_unprivileged_and_limited_and_the_hosts_device_is_not_shaped(machines):
    assert set(machines.run("cbc-edge1", "ps -C cbc-proxy,cbc-lab -o user:20=").split()) == {"globecbc-lab"}
    shown = machines.run("cbc-edge1", "systemctl show globecbc-edge1.slice; tc qdisc show dev eth0")
    assert all(fact in shown for fact in ("CPUQuotaPerSecUSec=100ms", "MemoryMax=1073741824", "noqueue"))


def test_postgresql_admits_only_the_testbeds_nodes(machines):
    rules = machines.run(machines.origin, "grep -rh ^host /var/lib/globecbc-lab/tmp --include=pg_hba.conf")
    assert [rule.split()[3:] for rule in rules.splitlines()] == [
        [f"10.0.0.{node}/32", "scram-sha-256"] for node in (1, 2, 4, 6)]
    assert "postgres" not in machines.run(machines.origin, "ss --listening --tcp --processes")


@pytest.mark.parametrize("architecture", EDGE_SERVICES)
def test_the_standing_testbed_switches_architecture(machines, architecture):
    play("site", machines.inventory, *SMOKE, "-e", f"cbc_architecture={architecture} cbc_profile=modern")
    assert [services_on(machines, edge) for edge in machines.edges] == [EDGE_SERVICES[architecture]] * 3
    assert ("proxy" in services_on(machines, machines.origin)) == architecture.startswith("content")
    mode = {"full-replication": "replica"}.get(architecture, architecture)
    logs = machines.run("cbc-edge3", "cat /var/lib/globecbc-lab/run/logs/*")
    assert (f"in mode {mode}" in logs) == (architecture != "edge-computing")
    assert ("started streaming WAL" in logs) == (architecture == "full-replication")


def test_figure_5b_has_requests_from_all_edges_over_a_measured_link(machines):
    finish(start_lab(machines.folder, "run", "globecbc-fig5b", "--scale", "smoke", "--out", "out",
                     "--inventory", machines.inventory))
    results = machines.folder / "out" / "globecbc-fig5b"
    summary = assert_every_request_succeeded(results, 4)
    manifest = document(results / "manifest.json")
    for row in summary:
        run = results / "runs" / row["run"]
        edges = {str(edge + 1) for edge in range(int(row["edges"]))}
        assert {request["edge"] for request in table(run / "requests.csv")} == edges
        assert float(row["hit_ratio"]) > 0 and int(row["wan_bytes"]) > 0
        assert {event["edge"] for event in table(run / "history.csv")} == {"0", *edges}
        assert int(row["probe_reads"]) > 0 and row["own_write_misses"] == "0"
        last = {node["node"]: node for node in table(run / "nodes.csv")}
        for node in "origin", *(f"edge{edge}" for edge in edges):
            core_tps = manifest["hosts"][f"cbc-{node}"]["core_tps"]
            assert float(last[node]["cpu_s"]) > 0
            assert float(last[node]["cpu_limit"]) == pytest.approx(720 / core_tps, rel=1e-4)
    assert [row["edges"] for row in summary] == ["1", "3", "1", "3"]
    trips = [link["measured_rtt_ms"] for link in manifest["links"] if link["kind"] == "wan"]
    assert trips == [pytest.approx(100, abs=1)] * 3
    assert set(manifest["hosts"]) == set(machines.names)
    assert "cbc-edge3" in (results / "report.html").read_text()
    stored = b"".join(path.read_bytes() for path in results.rglob("*") if path.is_file())
    assert not [secret for secret in secrets_of(machines) if secret.encode() in stored]


def test_collect_fetches_the_last_runs_latencies(machines):
    play("collect", machines.inventory, "-e", json.dumps({"cbc_collect_to": "my files"}))
    collected = machines.keys / "my files"
    collected = collected.rename(machines.folder / collected.name)
    for edge in machines.edges:
        (requests,) = (collected / edge / "run").glob("*requests*.csv")
        assert {request["edge"] for request in table(requests)} == {edge[-1]}
    assert not list(collected.rglob("secret"))


def test_one_playbook_measures_all_architectures_with_the_browsers_on_a_host_of_their_own(machines):
    settings = ["edges=2", "sweep.browsers=[8]", f"architectures={json.dumps(list(EDGE_SERVICES))}"]
    inventory = machines.other_inventory(
        "apart", "[origin]\ncbc-origin\n[edges]\ncbc-edge[1:2]\n[browsers]\ncbc-edge3\n",
        f"cbc_scale=smoke\ncbc_results=apart\ncbc_settings={settings}\n")
    assert "report.html" in play("reproduce", inventory)
    summary = assert_every_request_succeeded(machines.folder / "apart" / "globecbc-fig4", len(EDGE_SERVICES))
    assert {row["architecture"] for row in summary} == set(EDGE_SERVICES)


@pytest.mark.parametrize("name, series", [("dotslash-rescue", "READ4,READ5"),
                                          ("cacheportal-freshness", "adaptive")])
def test_the_related_systems_run_on_the_hosts(machines, name, series):
    finish(start_lab(machines.folder, "run", name, "--scale", "smoke", "--architectures", series,
                     "--out", "out", "--inventory", machines.inventory))
    for row in assert_every_request_succeeded(machines.folder / "out" / name, len(series.split(","))):
        assert float(row["hit_ratio"]) > 0 and float(row["rescuers"] or row["cached_types"]) > 0


def test_a_real_paths_delay_counts_towards_its_link(machines):
    with machines.far_away("cbc-edge1", 10):
        output = finish(start_lab(machines.folder, "run", "--scale", "smoke", "--profile", "modern",
                                  "--architectures", "edge-computing", "--browsers", "4", "--out", "far",
                                  "--inventory", machines.inventory))
    assert "The hosts are some way apart" in output
    results = machines.folder / "far" / "globecbc-fig4"
    assert document(results / "manifest.json")["links"][0]["measured_rtt_ms"] == pytest.approx(100, abs=1)
    (run,) = (results / "runs").iterdir()
    per_query = [int(row["query_us"]) / int(row["queries"]) for row in table(run / "requests.csv")
                 if row["queries"] != "0"]
    assert 99_000 < min(per_query) < 115_000


def test_a_host_that_is_lost_spoils_its_run_and_the_others_data_is_kept(machines):
    machines.run("cbc-edge3", "rm -rf /var/lib/globecbc-lab/record/start")
    lab = start_lab(machines.folder, "run", "globecbc-fig5b", "--scale", "smoke", "--out", "lost",
                    "--architectures", "three-edges", "--set", "measure=10s",
                    "--inventory", machines.inventory)
    try:
        wait = "until [ -e /var/lib/globecbc-lab/record/start ]; do sleep 0.5; done; sleep 6"
        machines.run("cbc-edge3", wait)
        machines.plug("cbc-edge3", "down")
        finish(lab)
    finally:
        lab.kill()
        machines.plug("cbc-edge3", "up")
    results = machines.folder / "lost" / "globecbc-fig5b"
    (row,) = table(results / "summary.csv")
    assert row["valid"] == "false" and "cbc-edge3, with edge3 and client3, was lost" in row["invalid_reason"]
    requests = table(results / "runs" / row["run"] / "requests.csv")
    assert {request["edge"] for request in requests} == {"1", "2"}
    eventually(lambda: machines.run("cbc-edge3", "echo back", check=False) == "back\n", "the host is back")


def test_teardown_leaves_the_machines_as_they_were(machines, untouched):
    play("teardown", machines.inventory)
    assert machines.state() == untouched
    assert set(changes(play("teardown", machines.inventory)).values()) == {0}
