"""When a run measured the testbed instead of the architecture."""
from .reading.manifest import Link
from .reading.request_log import RequestLog
from .reading.run_record import RunRecord

MAX_LATE_P99_MS = 20
MAX_HOST_CPU = 0.9


def invalid_reasons(links: list[Link], record: RunRecord, log: RequestLog | None,
                    host_cpu: float | None) -> list[str]:
    reasons = list(record.problems)
    remedy = "; lower time_scale" if record.time_scale > 1 else ""
    if missed := [link.name for link in links if not link.calibrated]:
        reasons.append(f"these links missed their calibration: {', '.join(missed)}")
    if record.late_p99_ms is not None and record.late_p99_ms > MAX_LATE_P99_MS:
        reasons.append(f"the emulated browsers ran late, by {record.late_p99_ms:.1f} ms at the 99th "
                       f"percentile (the limit is {MAX_LATE_P99_MS} ms){remedy}")
    if host_cpu is not None and round(host_cpu, 9) > MAX_HOST_CPU:
        reasons.append(f"the host was the bottleneck, with its CPUs {host_cpu:.1%} busy "
                       f"(the limit is {MAX_HOST_CPU:.0%}){remedy}")
    if log is not None and not log.total.requests:
        reasons.append("no request succeeded in the measure phase")
    return reasons
