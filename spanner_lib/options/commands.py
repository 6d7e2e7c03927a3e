"""The options that no group of the solver, the readers or the runtime holds."""

from dataclasses import dataclass

from spanner_lib.options.declaring import Options, Topic, option


@dataclass(frozen=True)
class CommandOptions(Options):
    k: int | None = option(None, "stands for --stretch 2K-1", Topic.BOUND, type=int)
    overwrite: bool = option(False, "replace an earlier result", Topic.OUTPUT, common=True)
    json: bool = option(False, "print the answer as JSON", Topic.OUTPUT, common=True)
    plot: str | None = option(None, "also draw it", Topic.OUTPUT, common=True, metavar="PAGE.html")
    bare_ids: bool = option(False, "in a CSV, do not guard text such as =1+1", Topic.OUTPUT)
    quiet: bool = option(False, "log only warnings", Topic.OUTPUT)
    debug: bool = option(False, "show the traceback of a failure", Topic.OUTPUT)
    config: str | None = option(
        None, "defaults for these options, and Spark properties", Topic.RUNNING, metavar="FILE.toml"
    )
