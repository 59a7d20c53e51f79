package stz;

import java.util.Collections;
import java.util.Map;
import java.util.Set;
import org.apache.spark.sql.connector.catalog.SupportsRead;
import org.apache.spark.sql.connector.catalog.Table;
import org.apache.spark.sql.connector.catalog.TableCapability;
import org.apache.spark.sql.connector.catalog.TableProvider;
import org.apache.spark.sql.connector.expressions.Transform;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.execution.datasources.v2.python.PythonDataSourceV2;
import org.apache.spark.sql.sources.DataSourceRegister;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/**
 * The format "stz": the Python data source, with a new instance for each scan.
 *
 * Spark keeps one plan for each instance. With filters pushed down, a DataFrame that is used twice
 * would so be read with the filters of its other use, and lose rows in silence.
 *
 * Spark's own compiler builds this, and it knows no generics.
 */
public class Format implements TableProvider, DataSourceRegister {
    public String shortName() {
        return "stz";
    }

    public StructType inferSchema(CaseInsensitiveStringMap options) {
        return StructType.fromDDL("${schema}");
    }

    public Table getTable(StructType schema, Transform[] partitioning, Map properties) {
        return new Lines(schema, partitioning, properties);
    }

    static class Lines implements SupportsRead {
        private final StructType schema;
        private final Transform[] partitioning;
        private final Map properties;

        Lines(StructType schema, Transform[] partitioning, Map properties) {
            this.schema = schema;
            this.partitioning = partitioning;
            this.properties = properties;
        }

        public String name() {
            return "stz";
        }

        public StructType schema() {
            return schema;
        }

        public Set capabilities() {
            return Collections.singleton(TableCapability.BATCH_READ);
        }

        public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) {
            PythonDataSourceV2 source = new PythonDataSourceV2();
            source.setShortName("${source}");
            Table table = source.getTable(schema, partitioning, properties);
            return ((SupportsRead) table).newScanBuilder(options);
        }
    }
}
