"""Real HDFS and YARN, from Hadoop's own small cluster, in the version that Spark has."""

import shutil
from contextlib import contextmanager
from pathlib import Path

from tests.processes import ROOT, execute, serving

_HELPERS = (
    "junit:junit:4.13.2",
    "org.mockito:mockito-core:4.11.0",
    "org.slf4j:slf4j-reload4j:1.7.36",
    "javax.xml.bind:jaxb-api:2.3.1",
    "org.bouncycastle:bcpkix-jdk18on:1.78.1",
    "org.bouncycastle:bcprov-jdk18on:1.78.1",
    "org.bouncycastle:bcutil-jdk18on:1.78.1",
)


def spark_jars():
    import pyspark

    return Path(pyspark.__path__[0], "jars")


def hadoop_version():
    return next(spark_jars().glob("hadoop-client-api-*.jar")).stem.rpartition("-")[2]


def _fetched_jars():
    folder = ROOT / "out/jars" / hadoop_version()
    for artifact in (f"org.apache.hadoop:hadoop-client-minicluster:{hadoop_version()}", *_HELPERS):
        if not (folder / f"{'-'.join(artifact.split(':')[1:])}.jar").exists():
            assert shutil.which("mvn"), "HDFS and YARN need Maven, to fetch their jars"
            execute(
                "mvn",
                "-q",
                "dependency:copy",
                f"-Dartifact={artifact}",
                f"-DoutputDirectory={folder}",
            )
    return folder


@contextmanager
def cluster(folder, *parts):
    """Yields the address of HDFS. The clients' settings are in ``folder/conf``."""
    jars, ready = f"{spark_jars()}/*:{_fetched_jars()}/*", folder / "address"
    java = "java", "--add-opens", "java.base/java.lang=ALL-UNNAMED", f"-Djava.io.tmpdir={folder}"
    source = Path(__file__).with_name("SmallHadoop.java")
    with serving(folder, ready.exists, *java, "-cp", jars, source, *parts):
        yield ready.read_text()
