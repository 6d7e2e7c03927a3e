"""Finds the running Spark session, or starts a classic one."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spanner_lib.errors import MissingDependencyError, SpannerError
from spanner_lib.interrupts import guard_new_handlers
from spanner_lib.options import RunOptions
from spanner_lib.spark.graphframes_jar import graphframes_artifact
from spanner_lib.spark.logs import quiet_settings, replace_default_log
from spanner_lib.spark.packages import has_java
from spanner_lib.spark.recognise import is_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# If any of these environment variables is set, someone has set up a Spark on this machine.
_SITE_SETTINGS = {"SPARK_HOME", "SPARK_CONF_DIR", "PYSPARK_SUBMIT_ARGS"}
_CONSOLE_BAR = "spark.ui.showConsoleProgress"
_END_WHEN_FULL = "-XX:+ExitOnOutOfMemoryError"  # a JVM that lives on after that tends to hang
_DEFAULTS = {
    _CONSOLE_BAR: "false",
    "spark.python.sql.dataFrameDebugging.enabled": "false",  # it slows every call
    "spark.cleaner.referenceTracking.cleanCheckpoints": "true",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",
}
_CATALOG = "spark.sql.catalogImplementation"
# Hive's settings that say where a metastore is: a service, a cloud's catalog, or a database.
_METASTORE_SETTINGS = (
    "hive.metastore.uris",
    "hive.metastore.client.factory.class",
    "javax.jdo.option.ConnectionURL",
)
EMBEDDED = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
}


def under_spark_submit() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def has_site_spark() -> bool:
    """Whether this machine has a Spark that someone has set up."""
    return under_spark_submit() or bool(_SITE_SETTINGS & os.environ.keys())


def running_session() -> SparkSession | None:
    """The session that is running already, classic or Connect, if there is one."""
    if "pyspark.sql" not in sys.modules:
        return None
    import pyspark
    from pyspark.sql import SparkSession

    if (client := sys.modules.get("pyspark.sql.connect.session")) is not None:
        session = client.SparkSession.getActiveSession() or client.SparkSession._default_session
        if session is not None and not session.is_stopped:
            return session
    if getattr(getattr(pyspark, "SparkContext", None), "_active_spark_context", None) is None:
        return None
    return SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()


@contextmanager
def without_remote() -> Iterator[None]:
    """PySpark and its JVM would follow ``SPARK_REMOTE``, and refuse a master."""
    address = os.environ.pop("SPARK_REMOTE", None)
    try:
        yield
    finally:
        os.environ.update({"SPARK_REMOTE": address} if address else {})


def start_session(
    options: RunOptions, *, graphframes: bool = False, catalog: bool = False
) -> SparkSession:
    """Settings from ``spark-submit`` and from the options win over our defaults.

    With ``catalog``, the session sees the Hive metastore that ``spark-sql`` would see.
    """
    from py4j.protocol import Py4JJavaError
    from pyspark import SparkConf
    from pyspark.sql import SparkSession

    from spanner_lib.engines.compiling import compile_in_background  # --help must not load Numba

    if under_spark_submit() or has_java():
        compile_in_background()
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
    for key, value in {**_DEFAULTS, **(EMBEDDED if embedded else {})}.items():
        conf.setIfMissing(key, value)
    if catalog:
        _use_metastore(conf)
    if embedded:
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    try:
        spark = SparkSession.builder.config(conf=conf).getOrCreate()
    except Py4JJavaError as error:
        raise SpannerError(
            f"Spark did not start on {master}: {error.java_exception.getMessage()}. "
            "Check --master and the Spark settings."
        ) from error
    guard_new_handlers()
    if not is_connect(spark) and spark.sparkContext.getCheckpointDir() is None:
        from spanner_lib.spark.classic import own_folder

        folder = conf.get("spark.checkpoint.dir")  # Spark 3.5 does not read this itself
        if folder or embedded:
            spark.sparkContext.setCheckpointDir(folder or (own_folder() / "checkpoints").as_uri())
    return spark


def _use_metastore(conf: Any) -> None:
    """Only one that exists: where Hive finds none, it makes an empty one in the current folder."""
    from pyspark import SparkContext

    jvm: Any = SparkContext._jvm
    utilities = getattr(getattr(jvm.org.apache.spark.util, "Utils$"), "MODULE$")
    has_hive = utilities.classIsLoadable("org.apache.spark.sql.hive.HiveSessionStateBuilder")
    if has_hive and _has_metastore(jvm, conf):
        conf.setIfMissing(_CATALOG, "hive")
        # Derby, which holds a metastore in a folder, would write derby.log in the current one.
        jvm.System.getProperties().putIfAbsent("derby.stream.error.file", os.devnull)


def _has_metastore(jvm: Any, conf: Any) -> bool:
    site = jvm.org.apache.hadoop.conf.Configuration()
    site.addResource("hive-site.xml")
    for key in _METASTORE_SETTINGS:
        in_spark = conf.get(f"spark.hadoop.{key}") or conf.get(f"spark.{key}") or conf.get(key)
        if in_spark or site.get(key) or jvm.System.getProperty(key):
            return True
    return Path(jvm.System.getProperty("derby.system.home", "."), "metastore_db").is_dir()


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
        if not has_site_spark():
            options = f"-Dlog4j2.configurationFile={quiet} {_END_WHEN_FULL}"
            conf.setIfMissing("spark.driver.defaultJavaOptions", options)
            if settings.get("spark.master", "local").startswith("local"):
                os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        try:
            SparkContext._ensure_initialized(conf=conf)
        except PySparkRuntimeError as error:
            jars = conf.get("spark.jars.packages")
            raise SpannerError(
                "Spark's JVM ended as it started; its own message is above. Check --master, the "
                "Spark settings, and that Java is 17 or later."
                + (f" It also needs {jars}, which must exist and be within reach." if jars else "")
            ) from error
        replace_default_log(SparkContext._jvm, quiet)
