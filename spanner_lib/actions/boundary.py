"""Where the Python API ends: what crosses it names keywords, not flags."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from threading import get_ident
from typing import Any

from spanner_lib.errors import SpannerError
from spanner_lib.options.keywords import with_keywords


@contextmanager
def naming_keywords(given: Mapping[str, Any]) -> Iterator[Callable[[str], str]]:
    """Respell the errors and this thread's log. Yields the same respelling, for other text."""
    respell, caller = partial(with_keywords, given=given), get_ident()

    def respell_record(record: logging.LogRecord) -> bool:
        if record.thread == caller and " -" in (message := record.getMessage()):
            record.msg, record.args = respell(message), ()
        return True

    with ExitStack() as filters:
        for name in list(logging.root.manager.loggerDict):  # a parent's filter would not apply
            if name.startswith("spanner_lib."):
                logging.getLogger(name).addFilter(respell_record)
                filters.callback(logging.getLogger(name).removeFilter, respell_record)
        try:
            yield respell
        except SpannerError as error:
            error.args = tuple(respell(a) if isinstance(a, str) else a for a in error.args)
            if isinstance(error, ImportError) and error.args:
                error.msg = error.args[0]  # which it shows in place of its arguments
            raise
