//! A prost message as a field and as a whole record, with no edit to its generated code.

use prost::Message;
use typeloom::{BoxError, ExecutionConfig, TypeInfo};

/// A message as prost-build generates it.
#[derive(Clone, PartialEq, Message)]
struct Point {
    #[prost(sint32, tag = "1")]
    x: i32,
    #[prost(sint32, tag = "2")]
    y: i32,
}

typeloom::impl_type_info!(protobuf: Point);

#[derive(TypeInfo, Debug, PartialEq)]
struct Route {
    name: String,
    stops: Vec<Point>,
}

fn main() -> Result<(), BoxError> {
    let (config, point) = (ExecutionConfig::new(), Point { x: 1, y: -2 });
    let delimited = config.create_serializer::<Point>()?.to_bytes(&point)?;
    assert_eq!(delimited, point.encode_length_delimited_to_vec());

    let routes = config.create_serializer::<Route>()?;
    let route = Route { name: "home".into(), stops: vec![Point::default(), point] };
    assert_eq!(routes.deserialize(&routes.to_bytes(&route)?)?, route);
    println!("{}", routes.explain());
    Ok(())
}
