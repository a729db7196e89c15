"""What a run had of a parameter that another series or case sets, and that the manifest leaves out for it."""
import re
from collections.abc import Mapping

from .reading.document import Scalar
from .reading.manifest import PlannedRun

OF_ALL: dict[str, Scalar] = {
    "pgbouncer": "false", "one_node": "false", "hotspot": "false", "origin_browsers": 0,
    "site_variant": "default", "protocol": "prepared", "arrivals": "poisson"}
# There, only pgbench has a protocol.
OF_OWN_WORKLOAD: dict[str, Scalar] = {"protocol": "simple"}
OF_LINKS: dict[str, Scalar] = {"rtt": "0ms", "jitter": "0ms", "loss": "0%", "rate": "unlimited"}
OF_ARCHITECTURES: dict[str, dict[str, Scalar]] = {
    "content-blind": {"changes": "wal", "tti": "0s", "max_upds": 0, "lease": "2s", "dedup": "false",
                      "replacement": "expected-saving"},
    "content-aware": {"top_n": "true", "containment": "template", "cleaning": "true", "high_watermark": "90%",
                      "low_watermark": "70%"},
    "dedup": {"chunking": "rows", "compression": "none", "rabin_average": "4KiB", "rabin_minimum": "256B"},
    "on-demand": {"storage": "process", "ttl": "60s", "local_invalidation": "false", "caching": "by-load",
                  "high_load": "75%", "low_load": "50%", "calm_time": "10s"},
    "page-cache": {"query_types": "adaptive", "min_cycle": "100ms"},
}
LINK_PARAMETER = re.compile(rf"(wan|lan)\d*\.({'|'.join(OF_LINKS)})")


def value_in(plan: PlannedRun, parameter: str, common: Mapping[str, Scalar]) -> Scalar | None:
    """None if the parameter has no value, or does not act on this architecture."""
    of_workload = OF_OWN_WORKLOAD if plan.setting["workload"] == "own" else {}
    values = OF_ALL | of_workload | OF_ARCHITECTURES.get(plan.architecture, {}) | dict(common) | plan.values
    if values.get("dedup") == "true":
        values = OF_ARCHITECTURES["dedup"] | values
    if parameter not in values and (link := LINK_PARAMETER.fullmatch(parameter)):
        return values.get(f"{link[1]}.{link[2]}", OF_LINKS[link[2]])
    return values.get(parameter)
