from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source


def recognises(file: Source) -> bool:
    return False


def read(source: Source) -> RawGraph:
    raise NotImplementedError
