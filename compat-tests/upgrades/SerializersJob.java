package upgrades;

import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;
import java.time.DayOfWeek;
import java.time.Instant;
import java.time.LocalDate;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.*;
import java.util.concurrent.locks.ReentrantLock;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.common.typeutils.SimpleTypeSerializerSnapshot;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.api.common.typeutils.TypeSerializerSnapshot;
import org.apache.flink.api.common.typeutils.base.LongSerializer;
import org.apache.flink.api.common.typeutils.base.StringSerializer;
import org.apache.flink.api.common.typeutils.base.TypeSerializerSingleton;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.typeutils.runtime.CopyableValueSerializer;
import org.apache.flink.api.java.typeutils.runtime.TupleSerializer;
import org.apache.flink.api.java.typeutils.runtime.ValueSerializer;
import org.apache.flink.core.memory.DataInputView;
import org.apache.flink.core.memory.DataOutputView;
import org.apache.flink.runtime.state.JavaSerializer;
import org.apache.flink.streaming.api.checkpoint.ListCheckpointed;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamElement;
import org.apache.flink.streaming.runtime.streamrecord.StreamElementSerializer;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.types.*;

/** Keeps state by Java serialization, as `Value` classes, in JDK classes, and by a serializer of its own. */
@SuppressWarnings({"deprecation", "unchecked", "rawtypes"})
public final class SerializersJob {
    public static class Party implements Serializable {
        String name;
        int age;
    }

    /** It writes more than its fields. */
    public static final class Customer extends Party {
        double score = 0.5;
        boolean active = true;
        char grade = 'A';
        String name = "hides the inherited one";
        DayOfWeek day = DayOfWeek.MONDAY;
        int[] numbers = {1, -2};
        byte[] bytes = {1, 2, 3};
        List<Object> things = new ArrayList<>(List.of("a", 7L, new BigDecimal("-1.50")));
        Map<String, Integer> counts = new TreeMap<>(Map.of("x", 1, "y", 2));
        Map<String, Integer> shared = new ConcurrentHashMap<>(Map.of("z", 3));
        Set<String> tags = new TreeSet<>(Set.of("t"));
        Date since = new Date(1_000);
        Instant seen = Instant.ofEpochSecond(5, 6);
        LocalDate born = LocalDate.of(2001, 2, 3);
        UUID id = new UUID(1, 2);

        private void writeObject(ObjectOutputStream out) throws IOException {
            out.defaultWriteObject();
            out.writeShort(9);
            out.writeObject("extra");
        }

        private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
            in.defaultReadObject();
            in.readShort();
            in.readObject();
        }
    }

    /** The job registers Flink's JavaSerializer for it with Kryo. */
    public static class Legacy implements Serializable {
        final String name;

        Legacy(String name) {
            this.name = name;
        }
    }

    /** Kryo writes it by its fields. */
    public static class Holder {
        private List<Legacy> legacies = new ArrayList<>();
        private Exception failure = new IllegalStateException("outer", new IOException("inner"));
    }

    /** Kryo writes it by its fields, which are classes of the JDK and of Flink. */
    public static class Library {
        private LongAdder adder = new LongAdder();
        private DoubleAdder sum = new DoubleAdder();
        private AtomicLongArray longs = new AtomicLongArray(new long[] {1, -2});
        private AtomicIntegerArray ints = new AtomicIntegerArray(new int[] {3});
        private AtomicReference<String> reference = new AtomicReference<>("held");
        private Map.Entry<String, Long> entry = new AbstractMap.SimpleEntry<>("k", 4L);
        private Map.Entry<String, Long> fixed = new AbstractMap.SimpleImmutableEntry<>("f", 5L);
        private Random random = new Random(0x5DEECE66DL ^ 6);
        private MathContext context = new MathContext(7, RoundingMode.HALF_UP);
        private ReentrantLock lock = new ReentrantLock();
        private Object monitor = new Object();
        private IntValue count = new IntValue(8);
        private DoubleValue share = new DoubleValue(0.25);
        private long last = 9;
    }

    /** A POJO. */
    public static class Values {
        public BooleanValue flag = new BooleanValue(true);
        public CharValue letter = new CharValue('c');
        public LongValue number = new LongValue(-5);
        public NullValue nothing = new NullValue();
        public StringValue text = new StringValue("tëxt");
        public org.apache.flink.types.Record record = new org.apache.flink.types.Record(new IntValue(3));
    }

    /** Writes the text backwards, as `writeUTF` does. */
    public static final class OwnSerializer extends TypeSerializerSingleton<String> {
        @Override public boolean isImmutableType() { return true; }
        @Override public String createInstance() { return ""; }
        @Override public String copy(String from) { return from; }
        @Override public String copy(String from, String reuse) { return from; }
        @Override public int getLength() { return -1; }

        @Override
        public void serialize(String text, DataOutputView out) throws IOException {
            out.writeUTF(new StringBuilder(text).reverse().toString());
        }

        @Override
        public String deserialize(DataInputView in) throws IOException {
            return new StringBuilder(in.readUTF()).reverse().toString();
        }

        @Override public String deserialize(String reuse, DataInputView in) throws IOException { return deserialize(in); }
        @Override public void copy(DataInputView in, DataOutputView out) throws IOException { out.writeUTF(in.readUTF()); }
        @Override public TypeSerializerSnapshot<String> snapshotConfiguration() { return new OwnSnapshot(); }
    }

    public static final class OwnSnapshot extends SimpleTypeSerializerSnapshot<String> {
        public OwnSnapshot() {
            super(OwnSerializer::new);
        }
    }

    public static void main(String[] args) throws Exception {
        String kryo = "{type: kryo, kryo-type: registered, class: "
                + "org.apache.flink.api.java.typeutils.runtime.kryo.JavaSerializer}";
        Harness harness = new Harness(args, Map.of("pipeline.serialization-config", "[upgrades.SerializersJob$Legacy: " + kryo + "]"));
        harness.add("java", new JavaObjects());
        harness.add("kryo", new KryoObjects());
        harness.add("values", new ValueClasses());
        harness.add("elements", new StreamElements());
        harness.add("own", new Own());
        harness.keys().map(new Counter(harness.isRestored)).uid("counter").setParallelism(1);
        harness.expect(1);
        harness.run();
    }

    private static <T> ValueState<T> state(RuntimeContext context, String name, Class<T> type) {
        return context.getState(new ValueStateDescriptor<>(name, type));
    }

    private static <T> ValueState<T> state(RuntimeContext context, String name, TypeSerializer<T> serializer) {
        return context.getState(new ValueStateDescriptor<>(name, serializer));
    }

    private static final class JavaObjects implements Harness.KeyedState {
        @Override
        public void fill(RuntimeContext context, long key) throws Exception {
            Customer customer = new Customer();
            ((Party) customer).name = "customer " + key;
            customer.age = (int) key;
            state(context, "customer", new JavaSerializer<Customer>()).update(customer);
        }

        @Override
        public String show(RuntimeContext context) throws Exception {
            Customer customer = state(context, "customer", new JavaSerializer<Customer>()).value();
            return customer.age + " " + customer.things + " " + customer.counts;
        }
    }

    private static final class KryoObjects implements Harness.KeyedState {
        @Override
        public void fill(RuntimeContext context, long key) throws Exception {
            state(context, "legacy", Legacy.class).update(new Legacy("legacy " + key));
            Holder holder = new Holder();
            holder.legacies.addAll(List.of(new Legacy("first"), new Legacy("second " + key)));
            holder.failure.setStackTrace(new StackTraceElement[0]);
            holder.failure.getCause().setStackTrace(new StackTraceElement[0]);
            state(context, "holder", Holder.class).update(holder);
            state(context, "library", Library.class).update(new Library());
        }

        @Override
        public String show(RuntimeContext context) throws Exception {
            Holder holder = state(context, "holder", Holder.class).value();
            Library library = state(context, "library", Library.class).value();
            return Arrays.asList(state(context, "legacy", Legacy.class).value().name, holder.legacies.get(1).name,
                    holder.failure.getCause(), library.longs, library.ints, library.reference, library.entry,
                    library.fixed, library.context, library.count, library.share, library.last).toString();
        }
    }

    private static final class ValueClasses implements Harness.KeyedState {
        @Override
        public void fill(RuntimeContext context, long key) throws Exception {
            state(context, "pojo", Values.class).update(new Values());
            state(context, "copyable", new CopyableValueSerializer<>(IntValue.class)).update(new IntValue((int) key));
            state(context, "plain", new ValueSerializer<>(StringValue.class)).update(new StringValue("v" + key));
        }

        @Override
        public String show(RuntimeContext context) throws Exception {
            return state(context, "pojo", Values.class).value().text + " "
                    + state(context, "copyable", new CopyableValueSerializer<>(IntValue.class)).value() + " "
                    + state(context, "plain", new ValueSerializer<>(StringValue.class)).value();
        }
    }

    /** A tuple of stream elements, as a delta join has for its pending entries. */
    private static final class StreamElements implements Harness.KeyedState {
        private static ListStateDescriptor<Tuple2<StreamElement, StreamElement>> pending() {
            TypeSerializer<?>[] fields = {
                new StreamElementSerializer<>(StringSerializer.INSTANCE),
                new StreamElementSerializer<>(LongSerializer.INSTANCE),
            };
            return new ListStateDescriptor<>("pending", new TupleSerializer(Tuple2.class, fields));
        }

        @Override
        public void fill(RuntimeContext context, long key) throws Exception {
            context.getListState(pending()).addAll(List.of(
                    Tuple2.of(new StreamRecord<>("a", key), new StreamRecord<>(7L)),
                    Tuple2.of(new Watermark(key + 100), new StreamRecord<>(8L, 9))));
        }

        @Override
        public String show(RuntimeContext context) throws Exception {
            List<Object> all = new ArrayList<>();
            context.getListState(pending()).get().forEach(all::add);
            return all.toString();
        }
    }

    private static final class Own implements Harness.KeyedState {
        private static final MapStateDescriptor<String, String> VALUES =
                new MapStateDescriptor<>("own-values", StringSerializer.INSTANCE, new OwnSerializer());
        private static final MapStateDescriptor<String, Long> KEYS =
                new MapStateDescriptor<>("own-keys", new OwnSerializer(), LongSerializer.INSTANCE);

        @Override
        public void fill(RuntimeContext context, long key) throws Exception {
            state(context, "own", new OwnSerializer()).update("own " + key);
            context.getMapState(VALUES).put("m", "value " + key);
            context.getMapState(KEYS).put("key", key);
        }

        @Override
        public String show(RuntimeContext context) throws Exception {
            return state(context, "own", new OwnSerializer()).value() + " "
                    + context.getMapState(VALUES).get("m") + " " + context.getMapState(KEYS).get("key");
        }
    }

    private static final class Counter implements MapFunction<Long, Long>, ListCheckpointed<Long> {
        private final boolean isRestored;
        private long count;

        Counter(boolean isRestored) {
            this.isRestored = isRestored;
        }

        @Override public List<Long> snapshotState(long checkpoint, long time) { return List.of(count); }
        @Override public void restoreState(List<Long> counts) { count = counts.get(0); }

        @Override
        public Long map(Long key) {
            count += isRestored ? 0 : 1;
            if (key == Harness.KEYS - 1) {
                Harness.show("counter " + count);
            }
            return key;
        }
    }
}
