"""Whether an open loop offered more than was served."""
import math

import numpy as np

from .reading.request_log import RequestLog
from .reading.run_record import RunRecord

MAX_BACKLOG_SHARE = 0.05
# The requests in flight build up from none as a run starts, which is no sign of saturation.
SETTLING_SHARE = 0.25


def is_saturated(log: RequestLog, record: RunRecord) -> bool | None:
    """None in a closed loop, which offers only what is served, and where a fault explains any backlog."""
    start = max(record.warmup_s, SETTLING_SHARE * record.end_s)
    end = min([record.end_s, *(fault.at_s for fault in record.faults)])
    if record.queued_share is None or end <= start:
        return None
    within = slice(*np.searchsorted(record.fine_steps_s, [start, end]))
    offered, answered = log.flow.offered[within], log.flow.answered[within]
    backlog = np.cumsum(offered - answered).max(initial=0)
    # Random arrivals alone make the number in flight vary, by less than the root of their count.
    return bool(backlog > max(MAX_BACKLOG_SHARE * offered.sum(), 2 * math.sqrt(offered.sum())))
