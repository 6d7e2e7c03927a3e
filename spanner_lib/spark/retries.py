"""How long a Connect session that we start waits for a server that does not answer."""

from __future__ import annotations

import math
import time

from pyspark.sql.connect.client.retries import DefaultPolicy

_LONGEST_PAUSE = 2  # seconds


class RetryFor(DefaultPolicy):
    """Retry failed calls until one outage has lasted ``seconds``, however many calls it spans.

    PySpark's own policy waits ten minutes for each call, even for those that only tidy up.
    """

    def __init__(self, seconds: float) -> None:
        super().__init__(max_retries=1000, max_backoff=1000 * _LONGEST_PAUSE)
        self._seconds, self._first_failure, self._last_failure = seconds, 0.0, -math.inf

    def can_retry(self, e: BaseException) -> bool:
        if not super().can_retry(e):
            return False
        now = time.monotonic()
        if now - self._last_failure > self._seconds + _LONGEST_PAUSE:  # a new outage
            self._first_failure = now
        self._last_failure = now
        return now - self._first_failure < self._seconds
