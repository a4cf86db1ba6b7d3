package upgrades;

import java.nio.file.Files;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.FilterFunction;
import org.apache.flink.api.common.serialization.SimpleStringEncoder;
import org.apache.flink.api.common.serialization.SimpleStringSchema;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;
import org.apache.flink.streaming.api.functions.sink.filesystem.rollingpolicies.OnCheckpointRollingPolicy;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Copies a Kafka topic into another and into files, and reads a folder slowly.
 *
 * <p>Behind the harness's arguments come the broker, a new folder whose name is also that of the
 * topic, and how many messages to wait for. The topic has two partitions of five messages.
 */
public final class ConnectorsJob {
    public static void main(String[] args) throws Exception {
        String broker = args[2];
        java.nio.file.Path folder = java.nio.file.Path.of(args[3]);
        String topic = folder.getFileName().toString();
        Harness harness = new Harness(args, Map.of("execution.checkpointing.interval", "1 h"));
        if (!harness.isRestored) {
            fillTopic(broker, topic);
            java.nio.file.Path input = Files.createDirectories(folder.resolve("in"));
            for (String name : List.of("a.txt", "b.txt")) {
                Files.write(input.resolve(name), Collections.nCopies(100_000, "line"));
            }
        }
        harness.env.setParallelism(1);

        KafkaSource<String> source = KafkaSource.<String>builder()
                .setBootstrapServers(broker)
                .setTopics(topic)
                .setStartingOffsets(OffsetsInitializer.earliest())
                .setValueOnlyDeserializer(new SimpleStringSchema())
                .build();
        DataStream<String> messages = harness.env.fromSource(source, WatermarkStrategy.noWatermarks(), "Kafka")
                .uid("kafka").filter(new Show()).uid("show");
        harness.expect(Integer.parseInt(args[4]));
        messages.sinkTo(KafkaSink.<String>builder()
                .setBootstrapServers(broker)
                .setRecordSerializer(KafkaRecordSerializationSchema.builder()
                        .setTopic(topic + "-copy").setValueSerializationSchema(new SimpleStringSchema()).build())
                .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
                .setTransactionalIdPrefix(topic)
                .setProperty("transaction.timeout.ms", "600000")
                .build()).uid("copy");
        Path output = new Path(folder.resolve("out").toUri());
        messages.sinkTo(FileSink.forRowFormat(output, new SimpleStringEncoder<String>())
                .withBucketAssigner(new BasePathBucketAssigner<>()).build()).uid("open-files");
        messages.sinkTo(FileSink.forRowFormat(output, new SimpleStringEncoder<String>())
                .withBucketAssigner(new BasePathBucketAssigner<>())
                .withRollingPolicy(OnCheckpointRollingPolicy.build()).build()).uid("rolled-files");

        FileSource<String> files = FileSource
                .forRecordStreamFormat(new TextLineInputFormat(), new Path(folder.resolve("in").toUri()))
                .monitorContinuously(Duration.ofMinutes(5)).build();
        harness.env.fromSource(files, WatermarkStrategy.noWatermarks(), "Files").uid("files")
                .filter(new Slow()).uid("slow");
        harness.expect(1);
        harness.run();
    }

    private static void fillTopic(String broker, String topic) throws Exception {
        Properties client = new Properties();
        client.put("bootstrap.servers", broker);
        try (Admin admin = Admin.create(client);
                var producer = new KafkaProducer<>(client, new StringSerializer(), new StringSerializer())) {
            admin.createTopics(List.of(new NewTopic(topic, 2, (short) 1))).all().get();
            for (int n = 0; n < 10; n++) {
                producer.send(new ProducerRecord<>(topic, n % 2, null, "partition " + n % 2 + " offset " + n / 2)).get();
            }
        }
    }

    private static final class Show implements FilterFunction<String> {
        @Override
        public boolean filter(String message) {
            Harness.show(message);
            return true;
        }
    }

    private static final class Slow implements FilterFunction<String> {
        private int lines;

        @Override
        public boolean filter(String line) throws InterruptedException {
            if (++lines == 3) {
                Harness.show("some lines");
            }
            Thread.sleep(5);
            return false;
        }
    }
}
