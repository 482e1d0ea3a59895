import os
import shutil
import sys
from importlib.util import find_spec

import pytest


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A real local Spark, on loopback, in a zone with daylight saving."""
    absent = [module for module in ("pyspark", "pandas", "pyarrow") if not find_spec(module)]
    absent += [] if os.environ.get("JAVA_HOME") or shutil.which("java") else ["Java"]
    if absent:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{absent[0]} is not installed")
    from pyspark.sql import SparkSession

    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": 2,
        "spark.sql.session.timeZone": "America/New_York",
        "spark.sql.execution.arrow.maxRecordsPerBatch": 200,  # so that a sensor's rows come in chunks
        "spark.sql.warehouse.dir": tmp_path_factory.mktemp("warehouse"),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    with session:
        yield session
