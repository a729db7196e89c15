"""Panels that follow runs with faults or an open loop from their start to their end."""
from collections.abc import Callable

import numpy as np

from ..intervals import Floats, estimate_curve
from ..reading.run_record import RunRecord
from ..results import Point, Results, grouped
from ..run import Run
from .chart import Axis, Panel, Series
from .curves import curve_of
from .fault_labels import label_faults

Curve = Callable[[Run, RunRecord], Floats | None]


def _latency(run: Run, _: RunRecord) -> Floats | None:
    line = run.log.timeline if run.log else None
    return line.latency_ms / np.where(line.successes > 0, line.successes, np.nan) if line else None


def _level(name: str) -> Curve:
    return lambda run, _: run.levels[name].steps if name in run.levels else None


CURVES: dict[str, Curve] = {
    "Successes a second": lambda run, record: (
        run.log.timeline.completions / record.steps_s[1] if run.log else None),
    "Errors a second": lambda run, record: run.log.timeline.errors / record.steps_s[1] if run.log else None,
    "Mean latency (ms)": _latency,
    "Greatest staleness (ms)": lambda run, _: run.staleness.worst_ms if run.staleness else None,
    "Load of the busiest edge (%)": _level("load_percent"),
    "Cache on": _level("cache_on"),
    "Rescue servers": _level("rescuers"),
    "Cached query types": _level("cached_types"),
    "Origin response time (ms)": _level("response_ms"),
    "Invalidation cycle (ms)": _level("cycle_ms"),
    "Assured freshness (ms)": _level("assured_freshness_ms"),
}


def timeline_panels(results: Results) -> list[Panel]:
    panels = []
    for setting, points in grouped(results.at_load_ends(), lambda point: point.setting).items():
        record = next((run.record for point in points for run in point.runs if run.record), None)
        if record is None or (not record.faults and record.queued_share is None):
            continue
        x = Axis("Time since the browsers started (s)", limits=(0, record.end_s))
        spans, key = label_faults(record)
        for label, curve in CURVES.items():
            series = [each for point in points if (each := _series(point, curve, record))]
            top = max([1, *(y for each in series for y in np.fmax(each.y, each.invalid_y) if y > 0)])
            is_time = label.endswith("(ms)")
            y = Axis(label, limits=(0, top * (10 if is_time else 1.35)), has_zero=is_time)
            panels.append(Panel(results.describe(setting), x, y, series, dense=True,
                                shaded_until=record.warmup_s, spans=spans, key=key))
    return panels


def _series(point: Point, curve: Curve, record: RunRecord) -> Series | None:
    times = (record.steps_s[:-1] + record.steps_s[1:]) / 2
    curves = [own for run in point.shown_runs
              if (own := curve(run, record)) is not None and len(own) == len(times)]
    return curve_of(point, times, estimate_curve(curves)[0], np.full(len(times), np.nan)) if curves else None
