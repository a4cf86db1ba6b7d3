package shop

import org.apache.flink.api.common.functions.RuntimeContext
import org.apache.flink.api.common.state.ValueStateDescriptor
import org.apache.flink.api.common.typeinfo.TypeInformation
import org.apache.flinkx.api.serializers._
import upgrades.Harness

/** The carts of `ScalaJob`, on Flink 2.x with flink-scala-api. */
object FlinkxJob {
  private def cart(context: RuntimeContext) =
    context.getState(new ValueStateDescriptor("cart", implicitly[TypeInformation[Cart]]))

  private class Carts extends Harness.KeyedState {
    def fill(context: RuntimeContext, key: Long): Unit = cart(context).update(Cart.of(key + 100))
    def show(context: RuntimeContext): String = Cart.show(cart(context).value)
  }

  def main(args: Array[String]): Unit = {
    val harness = new Harness(args, java.util.Collections.emptyMap[String, String])
    harness.add("carts", new Carts)
    harness.run()
  }
}
