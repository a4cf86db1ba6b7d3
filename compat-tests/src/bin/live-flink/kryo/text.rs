//! Prints a dynamic value with all its class names, in the format of `KryoText.java`.

use typeloom::Value;

use crate::text::{joined, leaf, ordered, unordered};

pub fn text(value: &Value) -> String {
    let basic = |class: &str| format!("{class}:{}", leaf(value));
    match value {
        Value::Null => "null".into(),
        Value::Bytes(_) => basic("[B"),
        Value::Uuid(bits) => format!("java.util.UUID:{bits:032x}"),
        Value::Enum(constant) => {
            format!("{}.{}", constant.class().unwrap_or("no class"), constant.variant())
        }
        Value::List(items) => ordered(items.iter().map(text)),
        Value::Map(entries) => unordered(entries.iter().map(entry)),
        Value::Tuple(fields) => format!("({})", joined(fields.iter().map(text))),
        Value::Row(row) => format!("{}({})", row.kind(), joined(row.values().iter().map(text))),
        Value::Struct(object) => {
            let fields = object.names().iter().zip(object.values());
            let fields = fields.map(|(name, value)| format!("{name}={}", text(value)));
            format!("{}<{}>", object.class(), unordered(fields))
        }
        Value::Instance(instance) => match &instance.value {
            Value::Map(entries) if &*instance.class != "java.util.Optional" => {
                format!("{}<{{{}}}>", instance.class, joined(entries.iter().map(entry)))
            }
            content => format!("{}<{}>", instance.class, text(content)),
        },
        _ => {
            let class = value.as_scalar().and_then(|scalar| scalar.basic().java_class());
            basic(class.unwrap_or("no class"))
        }
    }
}

fn entry((key, value): &(Value, Value)) -> String {
    format!("{}={}", text(key), text(value))
}
