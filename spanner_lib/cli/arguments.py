"""The command line's grammar."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from spanner_lib.options import (
    BUILD_PAIRS,
    BuildOptions,
    CommandOptions,
    CurveOptions,
    ReadOptions,
    RouteOptions,
    RunOptions,
    Sampling,
    SteeringOptions,
    VerifyOptions,
)
from spanner_lib.options.declaring import Options, Topic, flag_of
from spanner_lib.version import VERSION

_PROGRAM = "roundtrip-spanner"
_EXIT_STATUS = "exit status: 0 done, 1 failed verification, 2 bad input or usage, 3 other"
_INPUT = {"INPUT": "a file, a folder, a URI or table:db.name"}
_OUTPUT = {"OUTPUT": "a folder that build wrote"}
_READING = (ReadOptions(), RunOptions())
_NUMBERS = {"int": int, "float": float}


class _Command(NamedTuple):
    summary: str
    operands: dict[str, str]  # the name in the usage line, and the help
    examples: Sequence[str]
    groups: Sequence[Options] = ()
    without: str = ""  # options of those groups that it does not take
    extras: str = ""  # those that it takes from ``CommandOptions``


_COMMANDS = {
    "build": _Command(
        "keep few edges, such that no trip grows by more than a factor, the stretch",
        {**_INPUT, "OUTPUT": "the folder to write"},
        ["links.csv out --stretch 1.5", "pings.csv out --both-ways --distance one-way"],
        [BuildOptions(), SteeringOptions(), Sampling(BUILD_PAIRS), *_READING],
        without="all_pairs",
        extras="k overwrite json",
    ),
    "verify": _Command(
        "check that a spanner is a subgraph, and that no trip grew by more than the stretch",
        {**_INPUT, "SPANNER": "an OUTPUT folder, or any edge table with --stretch"},
        ["links.csv out --all-pairs", "links.csv chosen.csv --stretch 2"],
        [VerifyOptions(), Sampling(), *_READING],
        without="work_dir",
        extras="json",
    ),
    "explain": _Command(
        "show a trip before and after, and what would break without its link",
        {**_INPUT, **_OUTPUT, "FROM": "the id of a vertex", "TO": "the id of another"},
        ["links.csv out Oslo Rome", "links.csv out 17 42"],
        _READING,
        without="work_dir",
    ),
    "curve": _Command(
        "count the edges needed at each stretch, the factor by which a trip may grow",
        _INPUT,
        ["links.csv", "links.csv --stretches 1.2,2 --plot curve.html"],
        [CurveOptions(), BuildOptions(), *_READING],
        without="stretch girth order",
        extras="json plot",
    ),
    "inspect": _Command(
        "show how an input is read, and what looks wrong with it",
        _INPUT,
        ["links.csv", "links.csv --weight km --json"],
        _READING,
        without="work_dir",
        extras="json",
    ),
    "routes": _Command(
        "show or write the routes that trips take in an output",
        {**_OUTPUT, "[FILE]": "FILE.csv or FILE.parquet (default: print them)"},
        ["out --from Oslo --to Rome", "out routes.parquet --trips trips.csv"],
        [RouteOptions(), RunOptions()],
        without="work_dir collect_limit max_memory",
        extras="overwrite bare_ids",
    ),
    "report": _Command(
        "write one HTML page about an output",
        {**_OUTPUT, "PAGE.html": "the page to write"},
        ["out report.html"],
    ),
    "export": _Command(
        "write an output's edges, or each vertex's peers, to one file",
        {**_OUTPUT, "FILE": "FILE.csv, FILE.graphml, FILE.geojson, or FILE.json for peers"},
        ["out edges.csv", "out peers.json"],
        extras="overwrite bare_ids changes",
    ),
    "example": _Command(
        "write the built-in example graph",
        {"PATH": "CSV if it ends in .csv, else Parquet"},
        ["links.csv"],
        extras="sites",
    ),
    "compile": _Command(
        "compile every kernel now, on all cores, so that no later command has to", {}, [""]
    ),
}


def make_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The parser, and each command's own. An option that is not given is absent from the result."""
    parser = argparse.ArgumentParser(
        prog=_PROGRAM,
        description="Keep few edges of a weighted directed graph, such that no there-and-back "
        "(or one-way) distance grows by more than a chosen factor.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        own = commands.add_parser(name, help=command.summary, add_help=False, allow_abbrev=False)
        _declare(own, command, is_short=False)
    return parser, commands.choices


def parse(parser: argparse.ArgumentParser, arguments: Sequence[str] | None) -> dict[str, Any]:
    """Before Python 3.12, argparse misses an optional operand that comes after a flag."""
    found, others = parser.parse_known_args(arguments)
    given = vars(found)
    if given.get("file", "") is None and others and not others[0].startswith("-"):
        given["file"] = others.pop(0)
    if others:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    return given


def _declare(parser: argparse.ArgumentParser, command: _Command, *, is_short: bool) -> None:
    """Add the command's arguments: all by topic, or only the common ones, for ``-h``."""
    sentence = textwrap.fill(f"{command.summary[0].upper()}{command.summary[1:]}.", 78)
    examples = [f"  %(prog)s {example}".rstrip() for example in command.examples]
    parser.usage = " ".join(["%(prog)s", *command.operands, "[options]"])
    parser.description = "\n".join([sentence, "", "examples:", *examples])
    parser.epilog = None if is_short else _EXIT_STATUS
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    for shown, help in command.operands.items():
        bare = shown.strip("[]")
        count: dict[str, Any] = {} if bare == shown else {"nargs": "?"}
        parser.add_argument(bare.partition(".")[0].lower(), metavar=bare, help=help, **count)
    parser.add_argument(
        "-h",
        "--help",
        action=_Help,
        nargs=0,
        const=command,
        default=argparse.SUPPRESS,
        help="-h shows the common options, and --help all",
    )
    extras = command.extras.split() + (["config", "quiet", "debug"] if command.groups else [])
    taken = [(f, getattr(group, f.name)) for group in command.groups for f in fields(group)]
    taken += [(f, f.default) for f in fields(CommandOptions) if f.name in extras]
    topics = {topic: parser.add_argument_group(topic.value.removesuffix("?")) for topic in Topic}
    for declared, default in taken:
        name, flag = declared.name, dict(declared.metadata)
        if not flag or name in command.without.split():
            continue
        topic, is_common = topics[flag.pop("topic")], flag.pop("common")
        flag.update(dest=name, default=argparse.SUPPRESS, help=flag["help"].format(default=default))
        if isinstance(default, bool):
            flag["action"] = "store_false" if default else "store_true"
        elif number := _NUMBERS.get(str(declared.type).removesuffix(" | None")):
            flag["type"] = number
        if is_common or not is_short:
            spelling = flag_of(f"no_{name}" if default is True else name)
            (parser if is_short else topic).add_argument(spelling, **flag)


class _Help(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, spelling: Any = None) -> None:
        if spelling == "-h":
            parser = argparse.ArgumentParser(parser.prog, add_help=False)
            _declare(parser, self.const, is_short=True)
        parser.print_help()
        parser.exit()
