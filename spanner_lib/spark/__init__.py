"""All that knows Spark. Only ``session``, ``logs`` and ``recognise`` import without PySpark."""
