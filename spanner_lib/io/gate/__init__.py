"""The gate: the checks and rules that every input passes through, whatever its format.

A reader gives rows as it found them. The gate chooses the columns, refuses bad rows, numbers the
vertices and warns of likely misreadings. The *ends* of an edge are its source and its target.
"""
