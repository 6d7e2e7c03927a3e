"""Finds or starts the Spark session."""

from __future__ import annotations

import importlib.metadata
import importlib.util
import os
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from spanner_lib.errors import MissingDependencyError, SpannerError
from spanner_lib.options import RunOptions
from spanner_lib.spark.logs import quiet_settings, replace_default_log

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_INSTALL = "pip install 'roundtrip-spanner[spark]'"
_SITE_SETTINGS = {"SPARK_HOME", "SPARK_CONF_DIR", "PYSPARK_SUBMIT_ARGS"}  # variables that name some
_CONSOLE_BAR = "spark.ui.showConsoleProgress"
_DEFAULTS = {
    _CONSOLE_BAR: "false",
    "spark.cleaner.referenceTracking.cleanCheckpoints": "true",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",
}
_EMBEDDED = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
}


def has_java() -> bool:
    home = os.environ.get("JAVA_HOME")
    return shutil.which(str(Path(home, "bin", "java")) if home else "java") is not None


def under_spark_submit() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def require_package(module: str, purpose: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise MissingDependencyError(f"{purpose} needs the package {module}. Run: {_INSTALL}")


def graphframes_artifact() -> str:
    """The Maven coordinates of the jar that matches the installed Python packages."""
    import pyspark

    require_package("graphframes", "GraphFrames")
    build = "spark3_2.12" if pyspark.__version__.startswith("3.") else "spark4_2.13"
    return f"io.graphframes:graphframes-{build}:{importlib.metadata.version('graphframes-py')}"


def require_graphframes(spark: SparkSession, purpose: str) -> None:
    from py4j.protocol import Py4JJavaError

    require_package("graphframes", purpose)
    loader = spark._jvm.Thread.currentThread().getContextClassLoader()  # type: ignore[union-attr]
    try:
        loader.loadClass("org.graphframes.GraphFrame")
    except Py4JJavaError:
        raise MissingDependencyError(
            f"{purpose} needs the GraphFrames jar. Start Spark with --packages "
            f"{graphframes_artifact()}, or set spark.jars.packages to that."
        ) from None


def running_session() -> SparkSession | None:
    require_package("pyspark", "The Spark engine")
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    if SparkContext._active_spark_context is None:
        return None
    return SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()


def start_session(options: RunOptions, *, graphframes: bool = False) -> SparkSession:
    """A new session. Settings from ``spark-submit`` and from the options win over our defaults."""
    from py4j.protocol import Py4JJavaError
    from pyspark import SparkConf
    from pyspark.sql import SparkSession

    given = {
        **(options.spark or {}),
        **({"spark.master": options.master} if options.master else {}),
    }
    _launch_jvm(given, graphframes)
    conf = SparkConf().setAll(list(given.items()))
    if conf.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
        conf.setAppName("roundtrip-spanner")
    master = conf.get("spark.master") or "local[*]"
    if master == "local[*]":
        conf.setMaster(f"local[{options.workers or '*'}]")
    embedded = master.startswith("local")
    for key, value in {**_DEFAULTS, **(_EMBEDDED if embedded else {})}.items():
        conf.setIfMissing(key, value)
    if embedded:
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    try:
        spark = SparkSession.builder.config(conf=conf).getOrCreate()
    except Py4JJavaError as error:
        raise SpannerError(
            f"Spark did not start on {master}: {error.java_exception.getMessage()}. "
            "Check --master and the Spark settings."
        ) from error
    if spark.sparkContext.getCheckpointDir() is None:
        from spanner_lib.spark.shared_arrays import outbox

        folder = conf.get("spark.checkpoint.dir")  # Spark 3.5 does not read this itself
        if folder or embedded:
            spark.sparkContext.setCheckpointDir(folder or (outbox() / "checkpoints").as_uri())
    return spark


def _launch_jvm(settings: dict[str, str], graphframes: bool) -> None:
    """Start the JVM, unless ``spark-submit`` has, and quieten its log."""
    from pyspark import SparkConf, SparkContext
    from pyspark.errors import PySparkRuntimeError

    if not under_spark_submit() and not has_java():
        raise MissingDependencyError(
            "Spark needs Java 17 or later, and none was found. Install a JDK (on Debian or Ubuntu, "
            "apt install default-jre-headless) and check JAVA_HOME, or pass --engine local."
        )
    conf = SparkConf(loadDefaults=False).set(_CONSOLE_BAR, "false").setAll(list(settings.items()))
    if graphframes and not {"spark.jars", "spark.jars.packages"} & set(settings):
        conf.set("spark.jars.packages", graphframes_artifact())
    with quiet_settings() as quiet:
        if not (under_spark_submit() or _SITE_SETTINGS & os.environ.keys()):
            options = f"-Dlog4j2.configurationFile={quiet}"
            conf.setIfMissing("spark.driver.defaultJavaOptions", options)
            if settings.get("spark.master", "local").startswith("local"):
                os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        try:
            SparkContext._ensure_initialized(conf=conf)
        except PySparkRuntimeError as error:
            raise SpannerError(
                "Spark's JVM ended as it started; its own message is above. Check --master, the "
                "Spark settings, and that Java is 17 or later."
            ) from error
        replace_default_log(SparkContext._jvm, quiet)
