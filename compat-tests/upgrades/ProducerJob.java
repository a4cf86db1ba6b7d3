package upgrades;

import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.Properties;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.serialization.SimpleStringEncoder;
import org.apache.flink.api.common.serialization.SimpleStringSchema;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.sink.filesystem.StreamingFileSink;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;
import org.apache.flink.streaming.api.functions.sink.filesystem.rollingpolicies.OnCheckpointRollingPolicy;
import org.apache.flink.streaming.connectors.kafka.FlinkKafkaConsumer;
import org.apache.flink.streaming.connectors.kafka.FlinkKafkaProducer;
import org.apache.flink.streaming.connectors.kafka.KafkaSerializationSchema;
import org.apache.kafka.clients.producer.ProducerRecord;

/**
 * Copies the topic of {@link ConnectorsJob} with the older consumer, producer and file sink of
 * Flink 1.x. Behind the harness's arguments come the broker, the topic and a folder for the files.
 */
@SuppressWarnings("deprecation")
public final class ProducerJob {
    public static void main(String[] args) throws Exception {
        Properties client = new Properties();
        client.putAll(Map.of("bootstrap.servers", args[2], "group.id", "producer-job", "transaction.timeout.ms", "600000"));
        Harness harness = new Harness(args, Map.of("execution.checkpointing.interval", "1 h"));
        harness.env.setParallelism(1);
        KafkaSerializationSchema<String> schema =
                (message, time) -> new ProducerRecord<>("produced", message.getBytes(StandardCharsets.UTF_8));
        FlinkKafkaProducer<String> producer =
                new FlinkKafkaProducer<>("produced", schema, client, FlinkKafkaProducer.Semantic.EXACTLY_ONCE, 2);
        producer.setTransactionalIdPrefix("producer");
        DataStream<String> messages = harness.env
                .addSource(new FlinkKafkaConsumer<>(args[3], new SimpleStringSchema(), client).setStartFromEarliest())
                .uid("consumer").map(new Show()).uid("show");
        messages.addSink(producer).uid("producer");
        messages.addSink(StreamingFileSink.forRowFormat(new Path("file://" + args[4]), new SimpleStringEncoder<String>())
                .withBucketAssigner(new BasePathBucketAssigner<>())
                .withRollingPolicy(OnCheckpointRollingPolicy.build()).build()).uid("files");
        harness.expect(10);
        harness.run();
    }

    private static final class Show implements MapFunction<String, String> {
        @Override
        public String map(String message) {
            Harness.show(message);
            return message;
        }
    }
}
