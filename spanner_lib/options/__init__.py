"""Every option, declared once. The command's flags and configuration keys come from these classes.

Nothing here imports more than the standard library, so that ``--help`` answers at once.
"""

from spanner_lib.options.checking import BUILD_PAIRS, VERIFY_PAIRS, Sampling, VerifyOptions
from spanner_lib.options.guarantee import BuildOptions
from spanner_lib.options.reading import ReadOptions
from spanner_lib.options.routing import RouteOptions
from spanner_lib.options.running import RunOptions
from spanner_lib.options.steering import (
    CURVE_STRETCHES,
    CommandOptions,
    CurveOptions,
    SteeringOptions,
)

__all__ = [
    "BUILD_PAIRS",
    "CURVE_STRETCHES",
    "VERIFY_PAIRS",
    "BuildOptions",
    "CommandOptions",
    "CurveOptions",
    "ReadOptions",
    "RouteOptions",
    "RunOptions",
    "Sampling",
    "SteeringOptions",
    "VerifyOptions",
]
