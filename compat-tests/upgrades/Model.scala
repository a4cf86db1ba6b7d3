package shop

case class Item(sku: String, count: Int)

case class Cart(
    owner: String,
    items: List[Item],
    prices: Map[String, Long],
    tags: Set[String],
    weights: Vector[Double],
    coupon: Option[String],
    last: (String, Int)
)

object Cart {
  def of(key: Long): Cart = Cart(
    s"owner $key",
    List(Item("tea", key.toInt), Item("cup", 1)),
    Map("tea" -> (key + 10)),
    Set("new"),
    Vector(0.5, key.toDouble),
    if (key % 2 == 0) Some(s"coupon $key") else None,
    ("tea", 3)
  )

  def show(cart: Cart): String = {
    val items = cart.items.map(item => s"${item.sku}=${item.count}")
    val parts = Seq(items, cart.prices.map(price => s"${price._1}=${price._2}"), cart.tags, cart.weights)
    s"${cart.owner} ${parts.map(_.mkString("[", ", ", "]")).mkString(" ")} ${cart.coupon.orNull} ${cart.last}"
  }
}
