package typeloom;

import com.google.protobuf.Field;
import com.google.protobuf.Message;
import com.google.protobuf.Option;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.serialization.SerializerConfigImpl;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.runtime.jobgraph.SavepointRestoreSettings;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * Runs a job whose state has messages inside Kryo, on a mini cluster on loopback.
 *
 * <p>`save FOLDER` fills the state and prints the path of a savepoint. `restore PATH` starts from one.
 * Both print each value.
 */
public final class Messages {
    private static final long KEYS = 3;
    private static final CompletableFuture<Void> ALL_KEYS_SEEN = new CompletableFuture<>();

    /** A POJO, which hands each message to Kryo by itself. */
    public static class Holder {
        public long id;
        public Field field;
        public Reading reading;
        public List<Field> history;

        @Override
        public String toString() {
            return List.of(id, field, reading, history).toString();
        }
    }

    /** No POJO, so Kryo writes it by its fields, with the messages among them. */
    public static class Envelope {
        private final Field field;
        private final Field again;
        private final Option option;
        private final Reading reading;
        private final String trailer = "end";

        Envelope(Field field, Option option, Reading reading) {
            this.field = field;
            this.again = field;
            this.option = option;
            this.reading = reading;
        }

        @Override
        public String toString() {
            return List.of(field, again, option, reading, trailer).toString();
        }
    }

    private static final class Keep extends RichMapFunction<Long, Long> {
        private final boolean fills;
        private transient ValueState<Holder> holders;
        private transient ValueState<Envelope> envelopes;

        Keep(boolean fills) {
            this.fills = fills;
        }

        @Override
        public void open(OpenContext context) {
            holders = getRuntimeContext().getState(new ValueStateDescriptor<>("holder", Holder.class));
            envelopes = getRuntimeContext().getState(new ValueStateDescriptor<>("envelope", Envelope.class));
        }

        @Override
        public Long map(Long key) throws Exception {
            if (fills) {
                fill(key.intValue());
            }
            System.out.println((key + ": " + holders.value() + envelopes.value()).replace('\n', ' '));
            if (key == KEYS - 1) {
                ALL_KEYS_SEEN.complete(null);
            }
            return key;
        }

        private void fill(int key) throws Exception {
            var option = Option.newBuilder().setName("o" + key).build();
            var holder = new Holder();
            holder.id = key;
            holder.field = Field.newBuilder().setName("f".repeat(100 * key)).setNumber(key).setKind(Field.Kind.TYPE_BOOL).addOptions(option).build();
            holder.reading = Reading.of("s" + key, List.of(key, -key));
            holder.history = new ArrayList<>(List.of(Field.getDefaultInstance(), holder.field));
            holders.update(holder);
            envelopes.update(new Envelope(holder.field, option, holder.reading));
        }
    }

    public static void main(String[] arguments) {
        int status = 0;
        try (var cluster = cluster()) {
            run(cluster, arguments[0].equals("save"), Path.of(arguments[1]).toUri().toString());
        } catch (Throwable e) {
            e.printStackTrace();
            status = 1;
        }
        // Flink's threads could keep the JVM alive.
        System.exit(status);
    }

    private static MiniCluster cluster() throws Exception {
        var config = new Configuration();
        for (String key : List.of("jobmanager.bind-host", "jobmanager.rpc.address", "rest.address", "rest.bind-address", "taskmanager.bind-host", "taskmanager.host")) {
            config.setString(key, "127.0.0.1");
        }
        config.setString("rest.bind-port", "0");
        var cluster = new MiniCluster(new MiniClusterConfiguration.Builder().setConfiguration(config).build());
        cluster.start();
        return cluster;
    }

    private static void run(MiniCluster cluster, boolean saves, String location) throws Exception {
        var config = new Configuration();
        config.setString("restart-strategy.type", "none");
        var env = new StreamExecutionEnvironment(config).setParallelism(1);
        var serializers = (SerializerConfigImpl) env.getConfig().getSerializerConfig();
        var protobuf = serializer("com.twitter.chill.protobuf.ProtobufSerializer", OwnSerializers.Protobuf.class);
        var thrift = serializer("com.twitter.chill.thrift.TBaseSerializer", OwnSerializers.Thrift.class);
        serializers.registerTypeWithKryoSerializer(Field.class, protobuf);
        serializers.addDefaultKryoSerializer(Message.class, protobuf);
        serializers.addDefaultKryoSerializer(Reading.class, thrift);
        env.fromSequence(0, Long.MAX_VALUE - 1)
                .uid(saves ? "first-keys" : "second-keys")
                .filter(key -> key < KEYS)
                .keyBy(key -> key, Types.LONG)
                .map(new Keep(saves))
                .uid("keep");

        var graph = env.getStreamGraph().getJobGraph();
        if (!saves) {
            // The source has another uid, so that it starts from the first key again.
            graph.setSavepointRestoreSettings(SavepointRestoreSettings.forPath(location, true));
        }
        var id = cluster.submitJob(graph).get().getJobID();
        var result = cluster.requestJobResult(id);
        CompletableFuture.anyOf(result, ALL_KEYS_SEEN).get(2, TimeUnit.MINUTES);
        if (result.isDone()) {
            throw new ExecutionException(result.get().getSerializedThrowable().orElseThrow());
        } else if (saves) {
            System.out.println(cluster.triggerSavepoint(id, location, true, SavepointFormatType.CANONICAL).get());
        }
    }

    /** chill's class where it is there, which is on Flink 1.20. */
    @SuppressWarnings("unchecked")
    private static <S> Class<? extends com.esotericsoftware.kryo.Serializer<S>> serializer(String ofChill, Class<?> own) {
        try {
            return (Class<? extends com.esotericsoftware.kryo.Serializer<S>>) Class.forName(ofChill);
        } catch (ClassNotFoundException e) {
            return (Class<? extends com.esotericsoftware.kryo.Serializer<S>>) own;
        }
    }
}
