package shop

import org.apache.flink.api.common.functions.RuntimeContext
import org.apache.flink.api.common.state.ValueStateDescriptor
import org.apache.flink.api.common.typeinfo.TypeInformation
import org.apache.flink.api.scala._
import scala.collection.mutable
import scala.util.{Failure, Success, Try}
import upgrades.Harness

object Size extends Enumeration {
  val Small, Medium, Large = Value
}

/** Its ids are not the positions of its constants. */
object Code extends Enumeration {
  val Found = Value(200)
  val Gone = Value(410)
}

case class Corners(code: Code.Value, nothing: Unit, names: mutable.Buffer[String], byId: Map[Int, Item])

/** A job on Flink 1.x's Scala API. With a third argument it also has types that no later API has. */
object ScalaJob {
  private def state[T: TypeInformation](context: RuntimeContext, name: String) =
    context.getState(new ValueStateDescriptor(name, implicitly[TypeInformation[T]]))

  private class Carts extends Harness.KeyedState {
    def fill(context: RuntimeContext, key: Long): Unit = state[Cart](context, "cart").update(Cart.of(key))
    def show(context: RuntimeContext): String = Cart.show(state[Cart](context, "cart").value)
  }

  private class Sizes extends Harness.KeyedState {
    def fill(context: RuntimeContext, key: Long): Unit = state[Size.Value](context, "size").update(Size(key.toInt % 3))
    def show(context: RuntimeContext): String = state[Size.Value](context, "size").value.toString
  }

  private class Others extends Harness.KeyedState {
    def fill(context: RuntimeContext, key: Long): Unit = {
      val failure = new NumberFormatException("no number")
      failure.setStackTrace(Array())
      state[Try[Int]](context, "attempt").update(if (key % 2 == 0) Success(key.toInt) else Failure(failure))
      val corners = Corners(Code.Gone, (), mutable.Buffer("a", null), Map(1 -> Item("x", 2)))
      state[Corners](context, "corners").update(corners)
    }

    def show(context: RuntimeContext): String = state[Try[Int]](context, "attempt").value.toString
  }

  def main(args: Array[String]): Unit = {
    val harness = new Harness(args, java.util.Collections.emptyMap[String, String])
    harness.add("carts", new Carts)
    harness.add("sizes", new Sizes)
    if (args.length > 2) harness.add("others", new Others)
    harness.run()
  }
}
