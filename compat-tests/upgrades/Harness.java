package upgrades;

import java.io.IOException;
import java.io.Serializable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

/**
 * Runs a job on a mini cluster of any Flink from 1.15 on.
 *
 * <p>With the arguments {@code LAYOUT FOLDER}, the job fills its state and stores it in that folder.
 * With {@code restore PATH}, it only reads its state. Both runs print the same lines if the state has
 * come back whole.
 */
public final class Harness {
    /** The keyed state of one operator. */
    public interface KeyedState extends Serializable {
        void fill(RuntimeContext context, long key) throws Exception;

        String show(RuntimeContext context) throws Exception;
    }

    public static final int KEYS = 6;
    public static final long TIMER = 4_000_000_000_000L;

    private static final Semaphore SHOWN = new Semaphore(0);

    public final StreamExecutionEnvironment env;
    public final boolean isRestored;
    private final String layout;
    private final Path folder;
    private DataStream<Long> keys;
    private int expectedLines;

    public Harness(String[] args, Map<String, String> options) {
        layout = args[0];
        folder = Path.of(args[1]).toAbsolutePath();
        isRestored = layout.equals("restore");
        Map<String, String> config = new HashMap<>(options);
        for (String host : List.of("rest.address", "rest.bind-address", "jobmanager.bind-host",
                "taskmanager.host", "taskmanager.bind-host")) {
            config.put(host, "127.0.0.1");
        }
        config.put("restart-strategy", "none");
        config.put("pipeline.max-parallelism", layout.endsWith("one-group") ? "1" : "4");
        config.put("state.backend", layout.startsWith("rocksdb") ? "rocksdb" : "hashmap");
        config.put("state.backend.incremental", String.valueOf(layout.endsWith("incremental")));
        if (isRestored) {
            config.put("execution.savepoint.path", folder.toString());
        } else if (!layout.equals("canonical")) {
            config.put("state.checkpoints.dir", folder.toUri().toString());
            config.put("execution.checkpointing.interval", "300 ms");
            config.put("execution.checkpointing.externalized-checkpoint-retention", "RETAIN_ON_CANCELLATION");
        }
        int parallelism = layout.endsWith("one-group") ? 1 : 2;
        env = StreamExecutionEnvironment.createLocalEnvironment(parallelism, Configuration.fromMap(config));
    }

    /** Prints a line of the job's result. */
    public static void show(String line) {
        System.out.println("shown " + line);
        SHOWN.release();
    }

    public void expect(int lines) {
        expectedLines += lines;
    }

    /** The numbers below {@link #KEYS}, once in each run. The stream then stays open. */
    public DataStream<Long> keys() {
        if (keys == null) {
            keys = env.fromSequence(0, Long.MAX_VALUE - 1).uid("source").setParallelism(1)
                    .flatMap(new FirstKeys()).uid("keys").setParallelism(1);
        }
        return keys;
    }

    public void add(String uid, KeyedState state) {
        keys().keyBy(key -> "k" + key, Types.STRING).process(new Visit(uid, state, isRestored)).uid(uid);
        expect(KEYS);
    }

    /** Runs the job until it has shown its lines and stored its state, and ends the process. */
    public void run() throws Exception {
        JobClient job = env.executeAsync();
        job.getJobExecutionResult().whenComplete((result, failure) -> {
            if (failure != null && SHOWN.hasQueuedThreads()) {
                failure.printStackTrace();
                Runtime.getRuntime().halt(1);
            }
        });
        if (!SHOWN.tryAcquire(expectedLines, 2, TimeUnit.MINUTES)) {
            System.err.println("The job has not shown all its lines.");
            Runtime.getRuntime().halt(1);
        }
        if (layout.equals("canonical")) {
            job.triggerSavepoint(folder.toUri().toString(), SavepointFormatType.CANONICAL).get();
        } else if (!isRestored) {
            // The next checkpoint may have begun before the last line.
            long wanted = latestCheckpoint() + 2;
            while (latestCheckpoint() < wanted) {
                Thread.sleep(20);
            }
        }
        job.cancel().get();
        job.getJobExecutionResult().handle((result, failure) -> null).get();
        System.exit(0);
    }

    private long latestCheckpoint() {
        try (Stream<Path> files = Files.walk(folder)) {
            return files.filter(file -> file.endsWith("_metadata"))
                    .mapToLong(file -> Long.parseLong(file.getParent().getFileName().toString().substring(4)))
                    .max().orElse(0);
        } catch (IOException | java.io.UncheckedIOException whileFlinkRemovesAnOldOne) {
            return latestCheckpoint();
        }
    }

    private static final class FirstKeys implements FlatMapFunction<Long, Long> {
        private long next;

        @Override
        public void flatMap(Long ignored, Collector<Long> out) throws InterruptedException {
            if (next < KEYS) {
                out.collect(next++);
            } else {
                Thread.sleep(2);
            }
        }
    }

    private static final class Visit extends KeyedProcessFunction<String, Long, Long> {
        private final String uid;
        private final KeyedState state;
        private final boolean isRestored;

        Visit(String uid, KeyedState state, boolean isRestored) {
            this.uid = uid;
            this.state = state;
            this.isRestored = isRestored;
        }

        @Override
        public void processElement(Long key, Context context, Collector<Long> out) throws Exception {
            if (!isRestored) {
                state.fill(getRuntimeContext(), key);
                context.timerService().registerProcessingTimeTimer(TIMER + key);
            }
            show(uid + " " + context.getCurrentKey() + " " + state.show(getRuntimeContext()));
        }
    }
}
