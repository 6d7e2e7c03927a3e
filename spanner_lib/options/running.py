"""Where and with what the work runs. None of it changes the result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass

from spanner_lib.errors import InputError
from spanner_lib.options.declaring import Options, Topic, option, whole_number


@dataclass(frozen=True)
class RunOptions(Options):
    engine: str = option(
        "auto",
        "auto takes Spark for a master, a server, a table, or a URI other than s3://",
        Topic.RUNNING,
        choices=("auto", "local", "spark"),
    )
    master: str | None = option(None, "Spark's master", Topic.RUNNING, metavar="URL")
    remote: str | None = option(
        None, "a Spark Connect server, such as sc://host", Topic.RUNNING, metavar="URL"
    )
    workers: int | None = option(
        None, "tasks at once (default: every core)", Topic.RUNNING, metavar="N"
    )
    work_dir: str | os.PathLike[str] | None = option(
        None, "save finished steps here, to resume", Topic.RUNNING, metavar="DIR"
    )
    collect_limit: int = option(
        10_000_000,
        "on Spark, more edges stay off the driver (default: {default:,})",
        Topic.RUNNING,
        metavar="N",
    )
    max_memory: str | int | None = option(
        None, "refuse an input that needs more, such as 8g", Topic.RUNNING, metavar="SIZE"
    )
    spark: Mapping[str, str] | None = None  # properties of a session that we start; not a flag

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.engine == "local" and self.master is not None:
            raise InputError("The local engine has no master. Leave out one of the two options.")
        if self.remote is not None and (self.engine == "local" or self.master is not None):
            rival = "--master" if self.master is not None else "--engine local"
            raise InputError(f"--remote and {rival} name two places to run. Leave out one of them.")
        if self.workers is not None:
            whole_number(self.workers, "The number of workers", 1)
        whole_number(self.collect_limit, "The collect limit", 0)
