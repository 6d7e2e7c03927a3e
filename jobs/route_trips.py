"""``roundtrip-spanner routes`` for spark-submit: the same arguments, always on Spark."""

import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    if importlib.util.find_spec("spanner_lib") is None:  # a checkout that is not installed
        sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from spanner_lib.cli import main

    main(["routes", *sys.argv[1:]], engine="spark")
