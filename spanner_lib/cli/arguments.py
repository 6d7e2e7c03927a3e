"""The command line's grammar."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import fields

from spanner_lib.options import (
    BUILD_PAIRS,
    BuildOptions,
    CurveOptions,
    ReadOptions,
    RunOptions,
    Sampling,
    SteeringOptions,
    VerifyOptions,
)
from spanner_lib.options.declaring import Options, flag_of
from spanner_lib.version import VERSION

_EXIT_STATUS = "exit status: 0 done, 1 failed verification, 2 bad input or usage, 3 anything else"


def make_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The parser, and each command's own. An option that is not given is absent from the result."""
    parser = argparse.ArgumentParser(
        prog="roundtrip-spanner",
        description="Keep few edges of a weighted directed graph, such that no there-and-back "
        "(or one-way) distance grows by more than a chosen factor.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_EXIT_STATUS,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )

    _add_build(command("build", "build a spanner, check it, and publish it as Parquet"))
    _add_verify(command("verify", "check that a spanner is a subgraph and keeps its stretch"))
    _add_curve(command("curve", "count the edges that each of several stretches needs"))
    _add_inspect(command("inspect", "show how an input is read, and what looks wrong with it"))
    report = command("report", "write one HTML page about an output")
    report.add_argument("output", metavar="OUTPUT", help="a folder that build wrote")
    report.add_argument("page", metavar="PAGE.html", help="the page to write")
    _add_export(command("export", "write an output's edges under the input's column names"))
    example = command("example", "write the built-in example graph")
    example.add_argument("path", metavar="PATH", help="CSV if it ends in .csv, else Parquet")
    return parser, commands.choices


def _add_build(parser: argparse.ArgumentParser) -> None:
    _add_input(parser)
    add = parser.add_argument
    add("output", metavar="OUTPUT", help="the folder to write")
    add("-k", type=int, help="stretch 2K-1 (default: 2)")
    _add_flags(add, BuildOptions())
    _add_flags(add, SteeringOptions())
    add("--overwrite", action="store_true", help="replace an earlier output")
    _add_flags(add, Sampling(BUILD_PAIRS), but="all_pairs")
    _add_reading(parser)
    _add_running(parser)


def _add_verify(parser: argparse.ArgumentParser) -> None:
    _add_input(parser)
    add = parser.add_argument
    add("spanner", metavar="SPANNER", help="an OUTPUT folder, or any edge table with --stretch")
    _add_flags(add, VerifyOptions())
    _add_flags(add, Sampling())
    add("--json", action="store_true", help="print the verdict as JSON")
    _add_reading(parser)
    _add_running(parser, but="work_dir")


def _add_curve(parser: argparse.ArgumentParser) -> None:
    _add_input(parser)
    add = parser.add_argument
    _add_flags(add, CurveOptions())
    _add_flags(add, BuildOptions(), but="stretch girth")
    add("--json", action="store_true", help="print the rows as JSON")
    add("--plot", metavar="PAGE.html", help="also draw the curve into this page")
    _add_reading(parser)
    _add_running(parser)


def _add_export(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", metavar="OUTPUT", help="a folder that build wrote")
    add("file", metavar="FILE", help="the file to write: FILE.csv or FILE.graphml")
    add("--bare-ids", action="store_true", help="in a CSV, do not guard text such as =1+1")
    add("--overwrite", action="store_true", help="replace FILE if it has other content")


def _add_inspect(parser: argparse.ArgumentParser) -> None:
    _add_input(parser)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    _add_reading(parser)
    _add_running(parser, but="work_dir")


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a file, a folder, a URI or table:db.name")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading INPUT (all is detected unless given)")
    _add_flags(group.add_argument, ReadOptions())


def _add_running(parser: argparse.ArgumentParser, but: str = "") -> None:
    add = parser.add_argument_group("running").add_argument
    _add_flags(add, RunOptions(), but=but)
    add("--config", metavar="FILE.toml", help="defaults for these options, and Spark properties")
    add("--quiet", action="store_true", help="log only warnings")
    add("--debug", action="store_true", help="show the traceback of a failure")


def _add_flags(add: Callable[..., object], defaults: Options, but: str = "") -> None:
    """A flag for each option of a group, apart from those named in ``but``."""
    for declared in fields(defaults):
        name, default = declared.name, getattr(defaults, declared.name)
        if declared.metadata and name not in but.split():
            flag = {**declared.metadata, "help": declared.metadata["help"].format(default=default)}
            if isinstance(default, bool):
                flag["action"] = "store_false" if default else "store_true"
            add(flag_of(f"no_{name}" if default is True else name), dest=name, **flag)
