package typeloom;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.runtime.state.hashmap.HashMapStateBackend;
import org.apache.flink.state.api.OperatorIdentifier;
import org.apache.flink.state.api.SavepointReader;
import org.apache.flink.state.api.functions.KeyedStateReaderFunction;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.runtime.typeutils.InternalTypeInfo;
import org.apache.flink.util.Collector;

/**
 * {@code write FOLDER COUNT} leaves that many orders in {@code FOLDER/canonical} and, as an
 * incremental RocksDB checkpoint, in {@code FOLDER/incremental}. {@code read SAVEPOINT} reads them
 * with the State Processor API, and prints how many they are. The property {@code orders.as} says
 * whether an order is a {@code pojo}, an object that {@code kryo} writes, or the {@code row} of a SQL job.
 * With the property {@code orders.parallelism}, each subtask leaves files of its own, however small.
 */
public final class Orders {
    private static final int PARALLELISM = Integer.getInteger("orders.parallelism", 2);
    private static final String FORM = System.getProperty("orders.as", "pojo");
    private static final LongAdder SEEN = new LongAdder();

    public static class Order {
        public long id;
        public String customer;
        public String product;
        public int quantity;
        public double price;
        public long placed;
        public boolean paid;
    }

    public static void main(String[] arguments) {
        int status = 0;
        try {
            if (arguments[0].equals("write")) {
                write(Path.of(arguments[1]).toAbsolutePath(), Long.parseLong(arguments[2]));
            } else {
                read(arguments[1]);
            }
        } catch (Throwable e) {
            e.printStackTrace();
            status = 1;
        }
        // Flink's threads could keep the JVM alive.
        System.exit(status);
    }

    @SuppressWarnings("unchecked")
    private static TypeInformation<Object> type() {
        var row = DataTypes.ROW(DataTypes.BIGINT(), DataTypes.STRING(), DataTypes.STRING(), DataTypes.INT(),
                DataTypes.DOUBLE(), DataTypes.BIGINT(), DataTypes.BOOLEAN());
        return (TypeInformation<Object>) switch (FORM) {
            case "kryo" -> Types.GENERIC(Order.class);
            case "row" -> InternalTypeInfo.of(row.getLogicalType());
            default -> Types.POJO(Order.class);
        };
    }

    private static Object stored(Order order) {
        if (!FORM.equals("row")) {
            return order;
        }
        return GenericRowData.of(order.id, StringData.fromString(order.customer),
                StringData.fromString(order.product), order.quantity, order.price, order.placed, order.paid);
    }

    private static ValueStateDescriptor<Object> descriptor() {
        return new ValueStateDescriptor<>("orders", type());
    }

    private static Configuration onLoopback() {
        var config = new Configuration();
        for (String host : List.of("jobmanager.bind-host", "jobmanager.rpc.address", "rest.address",
                "rest.bind-address", "taskmanager.bind-host", "taskmanager.host")) {
            config.setString(host, "127.0.0.1");
        }
        config.setString("rest.bind-port", "0");
        config.setString("taskmanager.memory.managed.size", "512m");
        config.setString("pekko.ask.timeout", "10 min");
        return config;
    }

    private static void write(Path folder, long count) throws Exception {
        var config = onLoopback();
        config.setString("state.backend.type", "rocksdb");
        config.setString("execution.checkpointing.incremental", "true");
        config.setString("execution.checkpointing.dir", folder.resolve("incremental").toUri().toString());
        config.setString("execution.checkpointing.interval", "24 h");
        if (System.getProperty("orders.parallelism") != null) {
            config.setString("execution.checkpointing.data-inline-threshold", "0");
            config.setString("taskmanager.memory.network.min", "256m");
            config.setString("taskmanager.memory.network.max", "256m");
        }
        config.setString("execution.checkpointing.externalized-checkpoint-retention", "RETAIN_ON_CANCELLATION");
        var env = new StreamExecutionEnvironment(config).setParallelism(PARALLELISM);
        // The source must not end, so it goes on slowly with numbers that are dropped.
        env.fromSequence(0, Long.MAX_VALUE - 1)
                .setParallelism(1)
                .filter(id -> id < count || pause())
                .setParallelism(1)
                .keyBy(id -> id, Types.LONG)
                .process(new Keep())
                .uid("orders")
                .sinkTo(new DiscardingSink<>());

        var settings = new MiniClusterConfiguration.Builder().setConfiguration(config);
        try (var cluster = new MiniCluster(settings.setNumSlotsPerTaskManager(PARALLELISM).build())) {
            cluster.start();
            var id = cluster.submitJob(env.getStreamGraph().getJobGraph()).get().getJobID();
            var result = cluster.requestJobResult(id);
            while (SEEN.sum() < count && !result.isDone()) {
                Thread.sleep(100);
            }
            var savepoint = cluster.triggerSavepoint(
                    id, folder.toUri().toString(), false, SavepointFormatType.CANONICAL);
            Files.move(Path.of(savepoint.get().replaceFirst("^file:", "")), folder.resolve("canonical"));
            System.out.println(cluster.triggerCheckpoint(id).get().replaceFirst("^file:", ""));
            cluster.cancelJob(id).get();
            result.get();
        }
    }

    private static boolean pause() throws InterruptedException {
        Thread.sleep(10);
        return false;
    }

    private static void read(String savepoint) throws Exception {
        var env = StreamExecutionEnvironment.createLocalEnvironment(PARALLELISM, onLoopback());
        SavepointReader.read(env, savepoint, new HashMapStateBackend())
                .readKeyedState(OperatorIdentifier.forUid("orders"), new Read(), Types.LONG, type())
                .sinkTo(new DiscardingSink<>());
        env.execute();
        System.out.println(SEEN.sum());
    }

    private static final class Keep extends KeyedProcessFunction<Long, Long, Long> {
        private transient ValueState<Object> state;

        @Override
        public void open(OpenContext context) {
            state = getRuntimeContext().getState(descriptor());
        }

        @Override
        public void processElement(Long id, Context context, Collector<Long> out) throws Exception {
            var order = new Order();
            order.id = id;
            order.customer = "customer-" + id % 100_003 + "@example.com";
            order.product = "product-" + (100_000_000_000L + id % 7919);
            order.quantity = (int) (id % 9);
            order.price = id % 10_000 / 100.0;
            order.placed = 1_700_000_000_000L + 37 * id;
            order.paid = id % 3 > 0;
            state.update(stored(order));
            SEEN.increment();
        }
    }

    private static final class Read extends KeyedStateReaderFunction<Long, Object> {
        private transient ValueState<Object> state;

        @Override
        public void open(OpenContext context) {
            state = getRuntimeContext().getState(descriptor());
        }

        @Override
        public void readKey(Long key, Context context, Collector<Object> out) throws Exception {
            out.collect(state.value());
            SEEN.increment();
        }
    }
}
