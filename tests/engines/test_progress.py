"""The log speaks during long work, also where no step reports anything."""

import logging
import threading

import spanner_lib
from spanner_lib.engines import progress


class Listener(logging.Handler):
    def __init__(self):
        super().__init__()
        self.lines, self.has_heard = [], threading.Event()

    def emit(self, record):
        self.lines.append(record.getMessage())
        self.has_heard.set()

    def next_line(self):
        for _ in range(2):  # the first may have been begun earlier
            self.has_heard.clear()
            assert self.has_heard.wait(60)
        return self.lines[-1]


def listening(monkeypatch, caplog):
    caplog.set_level("INFO")
    monkeypatch.setattr(progress, "LINE_EVERY_SECONDS", 0.001)
    monkeypatch.setattr(progress.log, "handlers", [listener := Listener()])
    return listener


def test_a_line_names_every_open_step(monkeypatch, caplog):
    listener = listening(monkeypatch, caplog)
    with progress.progress("cap"):
        with progress.progress("repairing", 8) as report:
            report(2, "5 above the cap")
            assert listener.next_line().endswith(": cap, repairing 25% done (5 above the cap)")
        assert listener.next_line().endswith(" s: cap")


def test_a_build_speaks_while_a_step_of_it_is_silent(monkeypatch, caplog, example):
    listener, heard = listening(monkeypatch, caplog), {}

    def wait_for_a_line(record):  # holds the build up wherever it logs
        heard[record.msg] = listener.next_line()
        return True

    for name in ("build", "least_stretch"):
        monkeypatch.setattr(
            logging.getLogger(f"spanner_lib.actions.{name}"), "filters", [wait_for_a_line]
        )
    spanner_lib.build(example, max_edges=20_000)
    assert len(heard) >= 2
    assert all(line.startswith("Working for ") for line in heard.values())
