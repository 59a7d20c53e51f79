"""Archives in Spark: a data source, and jobs that pack and check a prefix.

Spark does all scheduling and retrying.
"""

from stz.spark.jobs import pack, verify
from stz.spark.registration import register

__all__ = ["pack", "register", "verify"]
