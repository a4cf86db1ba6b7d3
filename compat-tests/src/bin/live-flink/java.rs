//! The Java source of the twins of some shapes.
//!
//! Flink analyses each POJO by itself. Only a field that it would give to Kryo gets a factory.

use typeloom::descriptor::Basic;

use crate::shape::{Class, Shape};

const HEAD: &str = "package twins;
import java.lang.reflect.Type;
import java.util.*;
import org.apache.flink.api.common.serialization.SerializerConfigImpl;
import org.apache.flink.api.common.typeinfo.*;
import org.apache.flink.api.java.typeutils.*;
public class Model {
";

/// `Model.typeN(config)` registers the subclasses of shape N, and gives its `TypeInformation`.
pub fn source(shapes: &[&Shape]) -> String {
    let mut source = Source { text: HEAD.into(), registrations: String::new() };
    for (index, shape) in shapes.iter().enumerate() {
        let info = source.information(shape);
        let registrations = std::mem::take(&mut source.registrations);
        source.text += &format!(
            "public static Object type{index}(SerializerConfigImpl config) \
             {{ {registrations} return {info}; }}\n"
        );
    }
    source.text + "}"
}

/// The Java field type from which Flink's `TypeExtractor` infers `shape`, or `None` if there is no
/// such type.
pub fn declaration(shape: &Shape) -> Option<String> {
    Some(match shape {
        Shape::Leaf(Basic::LocalDate | Basic::LocalTime | Basic::LocalDateTime) => return None,
        Shape::Leaf(basic) => basic.java_class()?.into(),
        Shape::Packed(basic) => format!("{}[]", basic.java_primitive().unwrap_or("String")),
        Shape::Array(element) if !matches!(**element, Shape::Leaf(Basic::String)) => {
            declaration(element)? + "[]"
        }
        Shape::Enum(name, _) | Shape::Pojo(Class { name, .. }) => name.clone(),
        Shape::Declared(collection) => match &**collection {
            Shape::List(element) => format!("List<{}>", declaration(element)?),
            Shape::Set(element) => format!("Set<{}>", declaration(element)?),
            Shape::Map(key, value) => {
                format!("Map<{}, {}>", declaration(key)?, declaration(value)?)
            }
            _ => return None,
        },
        _ => return None,
    })
}

struct Source {
    text: String,
    registrations: String,
}

impl Source {
    /// Declares the classes in a shape, and gives an expression for its `TypeInformation`.
    fn information(&mut self, shape: &Shape) -> String {
        match shape {
            Shape::Leaf(Basic::LocalDate) => "Types.LOCAL_DATE".into(),
            Shape::Leaf(Basic::LocalTime) => "Types.LOCAL_TIME".into(),
            Shape::Leaf(Basic::LocalDateTime) => "Types.LOCAL_DATE_TIME".into(),
            Shape::Leaf(_) | Shape::Packed(_) => {
                format!("TypeInformation.of({}.class)", declaration(shape).unwrap_or_default())
            }
            Shape::Array(element) => self.call("ObjectArrayTypeInfo.getInfoFor", [&**element]),
            Shape::List(element) => self.call("Types.LIST", [&**element]),
            Shape::Set(element) => self.call("Types.SET", [&**element]),
            Shape::Map(key, value) => self.call("Types.MAP", [&**key, value]),
            Shape::Declared(collection) => self.information(collection),
            Shape::Either(left, right) => self.call("Types.EITHER", [&**left, right]),
            Shape::Tuple(fields) => self.call("Types.TUPLE", fields),
            Shape::Row(fields) => self.call("Types.ROW", fields),
            Shape::Enum(name, variants) => {
                self.text += &format!("public enum {name} {{ {} }}\n", variants.join(", "));
                format!("Types.ENUM({name}.class)")
            }
            Shape::Pojo(class) => {
                self.class(class, "Object");
                format!("Types.POJO({}.class)", class.name)
            }
        }
    }

    /// The raw types spare javac from inferring nested type arguments, which is slow.
    fn call<'a>(&mut self, method: &str, parts: impl IntoIterator<Item = &'a Shape>) -> String {
        let raw = |part| format!("(TypeInformation) {}", self.information(part));
        format!("{method}({})", parts.into_iter().map(raw).collect::<Vec<_>>().join(", "))
    }

    fn class(&mut self, class: &Class, parent: &str) {
        let (name, mut body) = (&class.name, String::new());
        if class.is_registered {
            self.registrations += &format!("config.registerPojoType({name}.class); ");
        }
        for field in &class.fields {
            let info = self.information(&field.shape);
            let declared = match field.shape {
                Shape::Leaf(basic) if field.is_primitive => basic.java_primitive().map(Into::into),
                _ => declaration(&field.shape),
            };
            let declared = declared.unwrap_or_else(|| {
                let factory = format!("{name}_{}", field.name);
                self.text += &format!(
                    "public static class {factory} extends TypeInfoFactory {{ public \
                     TypeInformation createTypeInfo(Type type, Map arguments) \
                     {{ return {info}; }} }}\n"
                );
                body += &format!("@TypeInfo({factory}.class) ");
                "Object".into()
            });
            body += &format!("public {declared} {}; ", field.name);
        }
        self.text += &format!("public static class {name} extends {parent} {{ {body}}}\n");
        class.subclasses.iter().for_each(|subclass| self.class(subclass, name));
    }
}
