"""The lease, on a real S3 API."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from spanner_lib.errors import BusyError
from spanner_lib.output import lease
from spanner_lib.output.object_store import ObjectStore
from tests.processes import wait_until

ELSEWHERE = f".{'0' * 12}-1-{'0' * 32}"


@pytest.fixture
def store(bucket):
    return ObjectStore(bucket)


@pytest.fixture
def lock(bucket, monkeypatch):
    monkeypatch.setattr(lease, "_LONGEST_PAUSE", 0.1)
    return f"{bucket}/.out.lock"


def test_runs_that_start_together_never_hold_it_together(store, lock):
    start, holders, seen = threading.Barrier(4), [], []

    def contend(name):
        start.wait()
        while name not in seen:
            try:
                with store.lock(lock):
                    holders.append(name)
                    time.sleep(0.05)
                    assert holders == [name]
                    seen.append(holders.pop())
            except BusyError:
                continue

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(contend, range(4)))
    assert sorted(seen) == [0, 1, 2, 3]
    assert not store.modified(lock)


@pytest.mark.parametrize("claim", [ELSEWHERE, "", ".alive"])
def test_a_claim_counts_until_it_lapses(store, lock, monkeypatch, caplog, claim):
    store.touch(lock + claim)
    with pytest.raises(BusyError), store.lock(lock):
        pass
    assert list(store.modified(lock)) == [claim]
    monkeypatch.setattr(lease, "LEASE_SECONDS", 0.5)
    time.sleep(1.1)  # S3 keeps whole seconds
    with store.lock(lock):
        assert claim not in store.modified(lock)
    assert "Taking over" in caplog.text


def test_a_holder_whose_lease_was_taken_over_cannot_go_on(store, lock, monkeypatch):
    with store.lock(lock) as confirm_first:
        monkeypatch.setattr(lease, "LEASE_SECONDS", 0.5)  # its renewer sleeps on
        time.sleep(1.1)
        with store.lock(lock) as confirm_second:
            with pytest.raises(BusyError):
                confirm_first()
            confirm_second()
        with pytest.raises(BusyError):
            confirm_first()


def test_a_lapsed_lease_that_nobody_took_is_still_good(store, lock, monkeypatch):
    with store.lock(lock) as confirm:
        monkeypatch.setattr(lease, "LEASE_SECONDS", 0.0)
        confirm()
        assert len(store.modified(lock)) == 1


def test_a_holder_renews_its_claim(store, lock, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 1.2)
    with store.lock(lock):
        first = max(store.modified(lock).values())
        wait_until(lambda: max(store.modified(lock).values()) > first)
        assert len(store.modified(lock)) == 1


def test_the_lock_of_an_output_with_a_longer_name_is_another(store, lock):
    with store.lock(f"{lock}.lock"), store.lock(lock):
        assert len(store.modified(lock)) == 2
