//! Finds the Protobuf message for a Java class that protoc has generated.

use heck::ToUpperCamelCase;
use prost_reflect::{DescriptorPool, FileDescriptor, MessageDescriptor};
use typeloom_core::backend::{Backend, Config};
use typeloom_core::descriptor::Kind;
use typeloom_core::{Result, Serializer, TypeInformation, Value};

use crate::{Files, Protobuf, ProtobufBackend, mismatch};

/// The serializer of a message, and its descriptor with the message's fields as the shape.
type FoundMessage = Option<(Serializer<Value>, TypeInformation)>;

/// Returns the lookup function that `Kryo::with_messages` takes. It maps a Java class name to a
/// message in `files` or in their imports.
///
/// A class such as `shop.Orders$Order` is found through the files' Java options. Failing that, it
/// matches a message that has a package and whose full name ends the class name.
///
/// # Errors
///
/// The files are not valid, or lack an import.
pub fn of_java_classes<C: Config + Clone + Send + Sync + 'static>(
    files: Files,
    config: &C,
) -> Result<impl Fn(&str) -> Result<FoundMessage> + Send + Sync + 'static + use<C>> {
    let (pool, config) = (files.pool()?, config.clone());
    Ok(move |class: &str| {
        let Some(message) = message_of(class, &pool) else { return Ok(None) };
        let serializer =
            Protobuf::with_files(&files, message.full_name(), &config)?.serializer().clone();
        let snapshot = serializer.snapshot();
        let (graph, root) = snapshot.type_information().graph();
        let Kind::Foreign(part) = &graph[root].kind else { return Err(mismatch()) };
        let mut described = graph[root].kind.map(|&id| snapshot.type_information().at(id));
        if let Kind::Foreign(whole) = &mut described {
            whole.shape = ProtobufBackend::default().describe(part)?;
        }
        Ok(Some((serializer, TypeInformation::compose(described))))
    })
}

fn message_of(class: &str, pool: &DescriptorPool) -> Option<MessageDescriptor> {
    let dotted = format!(".{}", class.replace('$', "."));
    let ends_alike = |message: &MessageDescriptor| {
        !message.package_name().is_empty() && dotted.ends_with(&format!(".{}", message.full_name()))
    };
    let exact = pool.all_messages().find(|message| class_of(message) == class);
    exact.or_else(|| pool.all_messages().filter(ends_alike).max_by_key(|own| own.full_name().len()))
}

/// The binary name of the Java class that protoc generates for a message.
fn class_of(message: &MessageDescriptor) -> String {
    let file = message.parent_file();
    let options = file.file_descriptor_proto().options.clone().unwrap_or_default();
    let package = options.java_package.as_deref().unwrap_or(file.package_name());
    let nested =
        message.full_name()[file.package_name().len()..].trim_start_matches('.').replace('.', "$");
    let class = if options.java_multiple_files() {
        nested
    } else {
        format!(
            "{}${nested}",
            options.java_outer_classname.clone().unwrap_or_else(|| outer_class(&file))
        )
    };
    if package.is_empty() { class } else { format!("{package}.{class}") }
}

/// The name that protoc gives to the outer class of a file without `java_outer_classname`.
fn outer_class(file: &FileDescriptor) -> String {
    let stem = file.name().rsplit('/').next().unwrap_or_default().trim_end_matches(".proto");
    let name = stem.to_upper_camel_case();
    let pool = file.parent_pool();
    let is_taken = pool.all_messages().any(|own| own.parent_file() == *file && own.name() == name)
        || pool.all_enums().any(|own| own.parent_file() == *file && own.name() == name);
    if is_taken { name + "OuterClass" } else { name }
}
