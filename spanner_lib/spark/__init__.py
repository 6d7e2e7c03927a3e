"""All that knows Spark. Only ``session``, ``logs`` and ``objects`` import without PySpark."""
