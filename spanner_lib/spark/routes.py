"""How executors get at a table's files: Arrow opens them, or else Spark hands over their bytes."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from spanner_lib.io.pieces.files import ARROW_SCHEMES, Content, StoredFile, UnreachableError
from spanner_lib.io.pieces.parts import Span, Spread, same
from spanner_lib.options.declaring import parse_size
from spanner_lib.output.filesystem import scheme_of
from spanner_lib.spark.cluster import setting
from spanner_lib.spark.listing import Listing, SparkListing
from spanner_lib.spark.parts import Executors, HandedFiles

log = logging.getLogger(__name__)

Found = TypeVar("Found")

_COPIES = 5  # a task's JVM holds about this many copies of a file while it hands the file over
_LARGEST_HANDED = 2**31 - 2**20


def reach(
    executors: Executors, listing: Listing, look: Callable[[list[StoredFile], Spread], Found]
) -> tuple[Found, Spread] | None:
    """Find a way for tasks to read the files, and call ``look`` with it.

    Returns the result of ``look`` and that way, or ``None`` if neither way works.
    """
    files = listing.first
    if _is_for_arrow(executors, listing):
        try:
            return look(files, executors), executors
        except UnreachableError as reason:
            log.debug("%s", reason)
    if isinstance(listing, SparkListing) and max(f.size for f in files) <= _room(executors):
        log.info("Spark hands the files of %s to Arrow, which cannot reach them", listing.name)
        handed = HandedFiles(executors, listing.frame)
        return look(files, handed), handed
    return None


def stamp_files(files: Sequence[StoredFile], spread: Spread) -> list[StoredFile]:
    """A file that is empty is never opened, and needs no stamp."""
    found = {file.address: file for file in _stamp([f for f in files if f.size], spread)}
    return [found.get(file.address, file) for file in files]


def share_disk(executors: Executors, files: Sequence[StoredFile]) -> bool:
    """Whether the executors see these files of the driver's, at the same paths."""
    if executors.cluster.is_embedded:
        return True
    tried = [files[0]] * executors.in_rounds(1)
    try:
        return all(file == files[0] for file in _stamp(tried, executors))
    except UnreachableError:
        return False


def _stamp(files: Sequence[StoredFile], spread: Spread) -> list[StoredFile]:
    return spread.over([Span(partial(_stamped, f), f) for f in files]).gather("opening files", same)


def _stamped(file: StoredFile, content: Content) -> list[Callable[[], StoredFile]]:
    return [partial(file.stamped, content)]


def _is_for_arrow(executors: Executors, listing: Listing) -> bool:
    """Arrow finds S3 by each task's environment, and must not ask another server for the files."""
    scheme = scheme_of(listing.address)
    if scheme not in ARROW_SCHEMES or not scheme.startswith("s3"):
        return scheme in ARROW_SCHEMES
    is_sparks = isinstance(listing, SparkListing)
    host = _sparks_host(executors, listing.address) if is_sparks else _arrows_host()
    allowed = {host, ""} if host.endswith(".amazonaws.com") else {host}
    if not (host or _arrows_host()):
        return True
    spans = [Span(_host_in_task)] * executors.in_rounds(1)
    return {*executors.over(spans).gather("opening files", same)} <= allowed


def _sparks_host(executors: Executors, address: str) -> str:
    bucket = address.split("/")[2]
    keys = (
        f"{p}fs.s3a.{b}endpoint" for b in (f"bucket.{bucket}.", "") for p in ("", "spark.hadoop.")
    )
    return _host(next(filter(None, (setting(executors.session, key) for key in keys)), ""))


def _arrows_host() -> str:
    return _host(os.getenv("AWS_ENDPOINT_URL_S3") or os.getenv("AWS_ENDPOINT_URL") or "")


def _host_in_task(content: Content) -> list[Callable[[], str]]:
    return [_arrows_host]


def _host(endpoint: str) -> str:
    return endpoint.rpartition("://")[2].rstrip("/")


def _room(executors: Executors) -> float:
    """The largest file that can be handed over, with each core of an executor doing so at once."""
    spark = executors.session
    is_local = setting(spark, "spark.master").partition("[")[0] == "local"
    key = "spark.driver.memory" if is_local else "spark.executor.memory"
    cores = int(setting(spark, "spark.executor.cores", "0")) or min(executors.cluster.cores(), 8)
    heap = parse_size(setting(spark, key, "1g"), key, bare_unit="m")
    return min(heap / cores / _COPIES, _LARGEST_HANDED)
