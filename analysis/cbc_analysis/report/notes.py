"""What a reader must know before trusting the numbers."""
from ..figures.sweeps import think_time_remark
from ..intervals import autocorrelation, estimate, rounded
from ..results import Results, grouped, in_shown_unit

MAX_QUEUED_SHARE = 0.01


def run_count(*experiments: Results) -> str:
    valid = [run.valid for results in experiments for run in results.runs]
    unfinished = sum(len(results.unfinished) for results in experiments)
    counts = {"invalid": valid.count(False), "unfinished": unfinished}
    others = "".join(f", {count} {word}" for word, count in counts.items() if count)
    return f"{sum(valid)} of {len(valid) + unfinished} runs valid{others}"


def runs_by_reason(results: Results) -> dict[str, list[str]]:
    pairs = [(reason, run.plan.name) for run in results.runs for reason in run.reasons]
    return {reason: [name for _, name in own] for reason, own in grouped(pairs, lambda p: p[0]).items()}


def saturated_points(results: Results) -> list[str]:
    lines = []
    for point in results.points:
        served, offered = (point.shown(in_shown_unit(metric)) for metric in ("throughput_rps", "offered_rps"))
        if point.saturated and served and offered:
            lines.append(f"{point.series} with {results.describe(point.setting)} served "
                         f"{rounded(served.mean)} of {rounded(offered.mean)} requests a second")
    return lines


def batches_remark(results: Results) -> str:
    """Shows how independent the batches are, since their intervals rest on that."""
    latencies = ([value for run in point.samples if (value := run.metrics.get("mean_ms")) is not None]
                 for point in results.points if point.in_batches)
    each = [autocorrelation(values) for values in latencies if len(values) > 1]
    if not each:
        return ""
    return (f"Intervals come from the {results.manifest.batches} batches of one run. The lag-1 "
            f"autocorrelation of their mean latencies is {estimate(each)} over the {len(each)} points, and "
            f"at most {max(each):.2f}; independent batches give 0. Each interval is widened for its own.")


def notes(results: Results) -> list[str]:
    found = list(results.manifest.notes)
    if remark := think_time_remark(results):
        found.append(f"Numbers of browsers cannot be compared with the paper's: {remark}.")
    if remark := batches_remark(results):
        found.append(remark)
    if any(len(point.samples) == 1 for point in results.points):
        found.append("A point with one valid repeat has no interval, and decides no claim.")
    if errors := sum(run.log.total.errors for run in results.runs if run.log):
        found.append(f"Failed requests in the measure phases: {errors:,}. Latencies cover only the "
                     "successful ones, so they flatter an architecture whose slowest requests timed out.")
    if queued := [run.plan.name for run in results.runs
                  if run.record and (run.record.queued_share or 0) > MAX_QUEUED_SHARE]:
        found.append(f"In these runs, over {MAX_QUEUED_SHARE:.0%} of the requests waited for a free browser. "
                     f"That counts as latency; raise browsers if the site could take more at once: "
                     f"{', '.join(queued)}.")
    for metric, what in (("host_cpu", "the host's CPU"), ("late_p99_ms", "the browsers' lateness")):
        if unchecked := [run.plan.name for run in results.runs
                         if run.valid and run.metrics.get(metric) is None]:
            found.append(f"These runs count as valid although {what} was not recorded throughout: "
                         f"{', '.join(unchecked)}.")
    return found
