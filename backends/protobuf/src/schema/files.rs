//! The `.proto` files of a schema, and the linking of their imports.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use prost::Message;
use prost_reflect::prost_types::FileDescriptorProto;
use prost_reflect::{Cardinality, DescriptorPool, FileDescriptor, Kind, MessageDescriptor};
use serde::{Deserialize, Serialize};
use typeloom_core::{Error, ErrorKind, Result};

use super::parse::drop_custom_options;
use super::{built_in, parse_file};

/// The name of a file that was given only as text. No import has this name, since an import's path
/// cannot start with a slash.
const MAIN_FILE: &str = "/schema.proto";

/// A set of `.proto` files, in proto2 or proto3.
///
/// The files `google/protobuf/*`, `google/type/*`, `confluent/type/*` and `confluent/meta.proto`
/// are built in, and need not be supplied. A file may be given as text, or as a base64
/// `FileDescriptorProto`, as schema registries return it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Files {
    /// The text of each file, by the path under which it is imported.
    texts: BTreeMap<String, String>,
}

impl Files {
    /// Creates a set that contains one file with this text.
    pub fn new(text: &str) -> Self {
        Self::default().with_import(MAIN_FILE, text)
    }

    /// Adds the file that others import under this path.
    #[must_use]
    pub fn with_import(mut self, path: &str, text: &str) -> Self {
        self.texts.insert(path.into(), text.into());
        self
    }

    /// Reads these files and all that they import. An import is looked for in the importing file's
    /// folder, in that folder's ancestors, and among the given files.
    ///
    /// # Errors
    ///
    /// A file cannot be read or parsed.
    pub fn read(paths: &[impl AsRef<Path>]) -> Result<Self> {
        let resolve = |path: &Path| path.canonicalize().map_err(|error| unreadable(path, error));
        let given = paths.iter().map(|path| resolve(path.as_ref())).collect::<Result<Vec<_>>>()?;
        let mut files = Self::default();
        let mut taken = HashSet::new();
        let mut pending = given.clone();
        while let Some(path) = pending.pop() {
            for import in parse_file(&path.to_string_lossy(), &read(&path)?)?.dependency {
                let is_known =
                    files.texts.contains_key(&import) || import.starts_with("google/protobuf/");
                if let Some(found) = find(&import, &path, &given).filter(|_| !is_known) {
                    files.texts.insert(import, read(&found)?);
                    taken.insert(resolve(&found)?);
                    pending.push(found);
                }
            }
        }
        for path in given.into_iter().filter(|path| taken.insert(path.clone())) {
            let mut name = format!("/{}", path.file_name().unwrap_or_default().display());
            while files.texts.contains_key(&name) {
                name.insert(0, '/');
            }
            files.texts.insert(name, read(&path)?);
        }
        Ok(files)
    }

    /// Creates a set of `file` and all that it imports.
    pub(crate) fn of_descriptor(file: FileDescriptor) -> Self {
        let mut files = Self::default();
        let mut pending = vec![file];
        while let Some(file) = pending.pop() {
            if !files.texts.contains_key(file.name())
                && !file.name().starts_with("google/protobuf/")
            {
                let bare = FileDescriptorProto {
                    source_code_info: None,
                    ..file.file_descriptor_proto().clone()
                };
                files
                    .texts
                    .insert(file.name().into(), BASE64_STANDARD.encode(bare.encode_to_vec()));
                pending.extend(file.dependencies());
            }
        }
        files
    }

    /// The text of the file that has this name in a descriptor.
    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.texts.get(name).map(String::as_str)
    }

    /// Returns prost-reflect's descriptor of the message with this full name, such as `shop.Order`.
    /// The simple name is enough if only one message has it.
    ///
    /// # Errors
    ///
    /// [`pool`](Self::pool) fails, or there is no such message.
    pub fn message(&self, name: &str) -> Result<MessageDescriptor> {
        let pool = self.pool()?;
        let built_in = || DescriptorPool::global().get_message_by_name(name);
        let exact =
            pool.get_message_by_name(name).or_else(|| built_in().filter(|_| self.texts.is_empty()));
        let is_own =
            |message: &MessageDescriptor| self.texts.contains_key(message.parent_file().name());
        let own = Vec::from_iter(pool.all_messages().filter(is_own));
        let mut namesakes = own.iter().filter(|message| message.name() == name);
        let only = namesakes.next().filter(|_| namesakes.next().is_none());
        exact.or(only.cloned()).ok_or_else(|| {
            let error = Error::invalid_type(format_args!("the schema has no message `{name}`"));
            error.with_suggestion(name, own.iter().map(MessageDescriptor::full_name))
        })
    }

    /// prost-reflect's descriptors of all the files.
    ///
    /// # Errors
    ///
    /// A file is not valid proto2 or proto3, or an import is missing.
    pub fn pool(&self) -> Result<DescriptorPool> {
        // Each check here rejects input on which prost-reflect would panic, either now or when it
        // handles a message.
        let mut files = self.parse_all()?;
        let mut pool = DescriptorPool::new();
        while !files.is_empty() {
            let is_ready = |file: &&FileDescriptorProto| {
                file.dependency.iter().all(|import| !files.contains_key(import))
            };
            let next = files.values().find(is_ready).map(|file| file.name().to_owned());
            let next = next.and_then(|name| files.remove(&name));
            let mut file =
                next.ok_or_else(|| Error::invalid_type("the schema's imports form a cycle"))?;
            if !matches!(file.syntax.as_deref(), None | Some("proto2" | "proto3")) {
                return Err(Error::invalid_type("the schema needs the syntax proto2 or proto3"));
            }
            drop_custom_options(&mut file);
            pool.add_file_descriptor_proto(file).map_err(Error::invalid_type)?;
        }
        if let Some(entry) = pool.all_messages().find(is_faulty_map_entry) {
            let name = entry.full_name();
            return Err(Error::invalid_type(format_args!(
                "`{name}` is not a valid entry of a map"
            )));
        }
        Ok(pool)
    }

    /// The files by their names, with the built-in ones that they import.
    fn parse_all(&self) -> Result<BTreeMap<String, FileDescriptorProto>> {
        let mut files = BTreeMap::new();
        let mut pending = Vec::from_iter(self.texts.keys().cloned());
        while let Some(name) = pending.pop() {
            if files.contains_key(&name) {
                continue;
            }
            let missing = || {
                Error::invalid_type(format_args!(
                    "the schema imports `{name}`, which is missing; give that too"
                ))
            };
            let file = match self.texts.get(&name) {
                Some(text) => parse_file(&name, text)?,
                None => built_in::file(&name).ok_or_else(missing)?,
            };
            pending.extend(file.dependency.iter().cloned());
            files.insert(name, file);
        }
        Ok(files)
    }
}

/// Finds the file that the statement `import` in `importer` refers to.
fn find(import: &str, importer: &Path, given: &[PathBuf]) -> Option<PathBuf> {
    let mut nearby = importer.ancestors().skip(1).map(|folder| folder.join(import));
    let name = Path::new(import).file_name();
    let mut namesakes = given.iter().filter(|path| path.file_name() == name && *path != importer);
    let only = namesakes.next().filter(|_| namesakes.next().is_none());
    let by_path = given.iter().find(|path| path.ends_with(import));
    nearby.find(|path| path.is_file()).or(by_path.or(only).cloned())
}

fn read(path: &Path) -> Result<String> {
    let text = std::fs::read_to_string(path).map_err(|error| unreadable(path, error))?;
    Ok(text.trim_start_matches('\u{feff}').into())
}

fn unreadable(path: &Path, error: std::io::Error) -> Error {
    Error::caused_by(ErrorKind::Io, &path.to_string_lossy(), error)
}

fn is_faulty_map_entry(message: &MessageDescriptor) -> bool {
    let single = |number| {
        message.get_field(number).filter(|field| field.cardinality() != Cardinality::Repeated)
    };
    let has_key = single(1).is_some_and(|key| {
        let kind = key.kind();
        !matches!(kind, Kind::Float | Kind::Double | Kind::Bytes | Kind::Enum(_) | Kind::Message(_))
    });
    message.is_map_entry() && !(has_key && single(2).is_some())
}
