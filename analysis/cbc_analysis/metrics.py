"""The measured columns of summary.csv and simulation.csv, which claims may test and figures may plot."""
from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    name: str
    unit: str = ""
    shown_times: float = 1  # From the column's value to `unit`.

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


FIXED_METRICS = {
    "requests": Metric("Successful requests"),
    "errors": Metric("Failed requests"),
    "throughput_rps": Metric("Throughput", "requests/s"),
    "mean_ms": Metric("Mean latency", "ms"),
    "p50_ms": Metric("Median latency", "ms"),
    "p95_ms": Metric("95th-percentile latency", "ms"),
    "p99_ms": Metric("99th-percentile latency", "ms"),
    "hit_ratio": Metric("Hit ratio", "%", 100),
    "wan_bytes": Metric("WAN traffic", "MB", 1e-6),
}

# These follow the swept parameters in summary.csv.
ADDED_METRICS = {
    "update_share": Metric("Update interactions", "%", 100),
    "queries_per_page": Metric("Queries per page"),
    "host_cpu": Metric("Host CPU", "%", 100),
    "late_p99_ms": Metric("99th-percentile lateness", "ms"),
    "query_ms": Metric("Mean query time", "ms"),
    "simple_hit_ratio": Metric("Hit ratio of simple queries", "%", 100),
    "top_n_hit_ratio": Metric("Hit ratio of top-N queries", "%", 100),
    "exact_match_hit_ratio": Metric("Hit ratio of exact-match queries", "%", 100),
}

# These follow the column series in summary.csv.
LAST_METRICS = {
    "stale_reads": Metric("Stale reads"),
    "staleness_p99_ms": Metric("99th-percentile staleness", "ms"),
    "staleness_max_ms": Metric("Greatest staleness", "ms"),
    "own_write_misses": Metric("Missed own writes"),
    "probe_reads": Metric("Reads of the probes"),
    "wan_kb_per_request": Metric("WAN traffic per request", "kB"),
    "error_share": Metric("Failed requests", "%", 100),
    "rescuers": Metric("Rescue servers"),
    "cached_types": Metric("Cached query types"),
    "response_ms": Metric("Origin response time", "ms"),
    "cycle_ms": Metric("Invalidation cycle", "ms"),
    "assured_freshness_ms": Metric("Assured freshness", "ms"),
    "cycle_per_response": Metric("Invalidation cycle over response time"),
    "origin_cpu": Metric("Origin's CPU", "% of its quota", 100),
    "edge_cpu": Metric("Busiest edge's CPU", "% of its quota", 100),
    "offered_rps": Metric("Offered load", "requests/s"),
}

# These end summary.csv.
BREAKDOWN_METRICS = {
    "trips_per_page": Metric("Trips over the WAN per page"),
    "wan_ms": Metric("Time on the WAN", "ms"),
    "database_ms": Metric("Time in a database", "ms"),
    "connection_wait_ms": Metric("Wait for a connection", "ms"),
    "other_ms": Metric("The rest of the latency", "ms"),
}

# Of simulation.csv, where a run has one value for each policy and size.
SIMULATED_METRICS = {
    "simulated_ms": Metric("Mean query latency", "ms"),
    "simulated_hit_ratio": Metric("Hit ratio", "%", 100),
}

# Of search.csv, where all the runs of a search have one value.
SEARCHED_METRICS = {"highest_rate": Metric("Highest rate within the bound", "requests/s")}

METRICS = (FIXED_METRICS | ADDED_METRICS | LAST_METRICS | BREAKDOWN_METRICS | SIMULATED_METRICS
           | SEARCHED_METRICS)
