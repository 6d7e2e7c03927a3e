"""A streamed build from a DataFrame, whose rows only Spark can read."""

import sys

from pyspark.sql import SparkSession

import spanner_lib

spark = SparkSession.builder.getOrCreate()
times = spark.read.parquet(sys.argv[1]).where("weight >= 0")
spanner_lib.build(times, stretch=1.5, algorithm="streamed").write(sys.argv[2])
spark.stop()
