"""Makes the format "stz" known to a session. `Format.java` says why that takes Java."""

import os
import zipfile
from importlib import resources
from string import Template
from typing import Any

from pyspark import SparkFiles
from pyspark.sql import SparkSession

from stz.spark.source import SCHEMA, LineSource


def register(spark: SparkSession) -> None:
    """Let `spark.read.format("stz")` read archives, and turn on filters for Python data sources."""
    jvm: Any = spark.sparkContext._jvm
    jar = os.path.join(SparkFiles.getRootDirectory(), "stz-format.jar")
    if not os.path.exists(jar):
        _write_jar(jar, _compile(jvm))
    # Only the driver needs the class. `ADD JAR` would show it to just one of its threads.
    loader = spark._jsparkSession.sharedState().jarClassLoader().getParent()
    loader.addURL(jvm.java.io.File(jar).toURI().toURL())
    spark.dataSource.register(LineSource)
    spark.conf.set("spark.sql.python.filterPushdown.enabled", True)


def _compile(jvm: Any) -> dict[str, bytes]:
    """Spark brings the compiler along, so neither a JDK nor a built file is needed."""
    source = Template(resources.files(__package__).joinpath("Format.java").read_text())
    compiler = jvm.org.codehaus.janino.SimpleCompiler()
    compiler.cook(source.substitute(schema=SCHEMA, source=LineSource.name()))
    return dict(compiler.getBytecodes())


def _write_jar(path: str, classes: dict[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w") as jar:
        for name, code in classes.items():
            jar.writestr(f"{name.replace('.', '/')}.class", code)
        services = "META-INF/services/org.apache.spark.sql.sources.DataSourceRegister"
        jar.writestr(services, "stz.Format\n")
