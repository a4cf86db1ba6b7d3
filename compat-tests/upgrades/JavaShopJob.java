package store;

import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.java.tuple.Tuple2;
import upgrades.Harness;

/** The state of `ScalaJob`, in Java's types on Flink 2.x. */
public final class JavaShopJob {
    public enum Size { Large, Medium, Small }

    public static class Item {
        public String sku;
        public int count;

        @Override
        public String toString() {
            return sku + "=" + count;
        }
    }

    public static class Cart {
        public String owner;
        public List<Item> items;
        public Map<String, Long> prices;
        public Set<String> tags;
        public List<Double> weights;
        public String coupon;
        public Tuple2<String, Integer> last;
    }

    private static final ValueStateDescriptor<Cart> CART = new ValueStateDescriptor<>("cart", Cart.class);
    private static final ValueStateDescriptor<Size> SIZE = new ValueStateDescriptor<>("size", Size.class);

    public static void main(String[] args) throws Exception {
        Harness harness = new Harness(args, Map.of());
        harness.add("carts", new Carts());
        harness.add("sizes", new Sizes());
        harness.run();
    }

    private static final class Carts implements Harness.KeyedState {
        @Override
        public void fill(RuntimeContext context, long key) throws Exception {
            Cart cart = new Cart();
            cart.prices = Map.of();
            context.getState(CART).update(cart);
        }

        @Override
        public String show(RuntimeContext context) throws Exception {
            Cart cart = context.getState(CART).value();
            return cart.owner + " " + cart.items + " " + cart.prices.entrySet() + " " + cart.tags + " "
                    + cart.weights + " " + cart.coupon + " " + cart.last;
        }
    }

    private static final class Sizes implements Harness.KeyedState {
        @Override
        public void fill(RuntimeContext context, long key) throws Exception {
            context.getState(SIZE).update(Size.Large);
        }

        @Override
        public String show(RuntimeContext context) throws Exception {
            return context.getState(SIZE).value().toString();
        }
    }
}
