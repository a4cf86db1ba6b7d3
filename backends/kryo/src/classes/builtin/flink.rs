//! Flink's tuples, rows and `Value` classes.

use super::*;

pub(super) fn flink(name: &str) -> Option<Definition> {
    Some(match name {
        "org.apache.flink.types.RowKind" => constants(&ROW_KINDS.join(" ")),
        ROW => {
            let map = |class: &str, value| {
                DefinitionPiece::Field(Signature::Class(
                    class.into(),
                    vec![Signature::class("java.lang.String"), Signature::class(value)],
                ))
            };
            let by_name = map(MAP, OBJECT);
            let positions = map("java.util.LinkedHashMap", "java.lang.Integer");
            final_class(
                parts(
                    ClassForm::Row,
                    [
                        by_name,
                        field("[Ljava.lang.Object;"),
                        field("org.apache.flink.types.RowKind"),
                        positions,
                    ],
                ),
                &[],
            )
        }
        // The state of `FlinkKafkaConsumer` contains objects of this class.
        "org.apache.flink.streaming.connectors.kafka.internals.KafkaTopicPartition" => {
            let int = Signature::Primitive(Basic::Int);
            let topic = Signature::class("java.lang.String");
            let fields = [("topic", topic), ("partition", int.clone()), ("cachedHash", int)];
            Definition { is_final: true, ..with_fields(&fields, &[]) }
        }
        _ => value(name).or_else(|| tuple(name.strip_prefix(FLINK_TUPLE)?))?,
    })
}

/// The `Value` classes that hold one primitive.
fn value(name: &str) -> Option<Definition> {
    let boxed = Basic::ALL.iter().find(|basic| basic.java_class() == Some(name))?;
    let primitive =
        Some(boxed.unboxed()).filter(|inside| inside != boxed && inside.is_primitive())?;
    Some(with_fields(&[("value", Signature::Primitive(primitive))], &[]))
}

fn tuple(arity: &str) -> Option<Definition> {
    if arity.is_empty() {
        return Some(abstract_class(Nature::Plain, &[]));
    }
    let indexes = 0..(0..=25).find(|count| count.to_string() == arity)?;
    Some(Definition {
        parameters: indexes.clone().map(|index| format!("T{index}")).collect(),
        members: indexes
            .map(|index| {
                DeclaredField::new(format!("f{index}"), Signature::Variable(format!("T{index}")))
            })
            .collect(),
        ..class(Nature::Tuple, &[FLINK_TUPLE])
    })
}
