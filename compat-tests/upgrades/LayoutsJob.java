package upgrades;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.runtime.state.FunctionInitializationContext;
import org.apache.flink.runtime.state.FunctionSnapshotContext;
import org.apache.flink.streaming.api.checkpoint.CheckpointedFunction;

/** Has a value, a list, a map, timers and an operator's list, for each layout that a Flink writes. */
public final class LayoutsJob {
    public static class Account {
        public String owner;
        public long balance;
    }

    private static final ValueStateDescriptor<Account> ACCOUNT = new ValueStateDescriptor<>("account", Account.class);
    private static final ListStateDescriptor<Long> AMOUNTS = new ListStateDescriptor<>("amounts", Types.LONG);
    private static final MapStateDescriptor<String, Integer> TAGS =
            new MapStateDescriptor<>("tags", Types.STRING, Types.INT);

    public static void main(String[] args) throws Exception {
        Harness harness = new Harness(args, Map.of());
        harness.add("accounts", new Accounts());
        harness.keys().map(new History(harness.isRestored)).uid("history").setParallelism(1);
        harness.expect(1);
        harness.run();
    }

    private static final class Accounts implements Harness.KeyedState {
        @Override
        public void fill(RuntimeContext context, long key) throws Exception {
            Account account = new Account();
            account.owner = "owner " + key;
            account.balance = key - 1;
            context.getState(ACCOUNT).update(account);
            context.getListState(AMOUNTS).addAll(List.of(key, -1L));
            context.getMapState(TAGS).putAll(Map.of("a", (int) key, "b", 7));
        }

        @Override
        public String show(RuntimeContext context) throws Exception {
            Account account = context.getState(ACCOUNT).value();
            List<Long> amounts = new ArrayList<>();
            context.getListState(AMOUNTS).get().forEach(amounts::add);
            Map<String, Integer> tags = new TreeMap<>();
            context.getMapState(TAGS).entries().forEach(tag -> tags.put(tag.getKey(), tag.getValue()));
            return account.owner + " " + account.balance + " " + amounts + " " + tags;
        }
    }

    private static final class History implements MapFunction<Long, Long>, CheckpointedFunction {
        private final boolean isRestored;
        private transient ListState<Long> seen;

        History(boolean isRestored) {
            this.isRestored = isRestored;
        }

        @Override
        public void initializeState(FunctionInitializationContext context) throws Exception {
            seen = context.getOperatorStateStore().getListState(new ListStateDescriptor<>("seen", Types.LONG));
        }

        @Override
        public void snapshotState(FunctionSnapshotContext context) {}

        @Override
        public Long map(Long key) throws Exception {
            if (!isRestored) {
                seen.add(key);
            }
            if (key == Harness.KEYS - 1) {
                Harness.show("history " + seen.get());
            }
            return key;
        }
    }
}
