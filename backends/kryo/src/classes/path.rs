//! Finds class files in jars and folders.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use typeloom_core::{Error, ErrorKind, Result};
use zip::ZipArchive;
use zip::result::ZipError;

use super::Signature;
use super::definition::Definition;
use super::file;

/// A compressed entry could otherwise expand to any size. The JDK's largest class has 300 KB.
const MAX_CLASS_FILE: u64 = 16 << 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct ClassPath(Vec<Arc<ClassSource>>);

#[derive(Debug)]
struct ClassSource {
    path: PathBuf,
    /// The open archive, or `None` for a folder.
    jar: Option<Mutex<ZipArchive<BufReader<File>>>>,
}

impl ClassPath {
    /// Adds a jar or a folder. Only a jar's list of entries is read here.
    pub(crate) fn push(&mut self, path: &Path) -> Result<()> {
        let open = || ZipArchive::new(BufReader::new(File::open(path)?));
        let jar = (!path.is_dir()).then(open).transpose().map_err(|error| match error {
            ZipError::Io(error) => {
                Error::new(ErrorKind::Io, format_args!("cannot read {}: {error}", path.display()))
            }
            _ => Error::new(
                ErrorKind::InvalidConfig,
                format_args!(
                    "{} is neither a jar nor a folder of class files: {error}",
                    path.display()
                ),
            ),
        })?;
        self.0.push(Arc::new(ClassSource { path: path.into(), jar: jar.map(Mutex::new) }));
        Ok(())
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|location| &*location.path)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a field is a primitive, if the class is there and declares it.
    pub(crate) fn has_primitive(&self, class: &str, field: &str) -> Result<Option<bool>> {
        let members = self.load(class)?.map(|class| class.members).unwrap_or_default();
        let member = members.iter().find(|member| member.name == field);
        Ok(member.map(|member| matches!(member.signature, Signature::Primitive(_))))
    }

    /// Loads the class with this binary name from the first jar or folder that contains it.
    pub(crate) fn load(&self, name: &str) -> Result<Option<Definition>> {
        // The name comes from a record, and must not lead out of a folder.
        if name.split('.').any(|step| step.is_empty() || step.contains(['/', '\\', ':', '\0'])) {
            return Ok(None);
        }
        let entry = format!("{}.class", name.replace('.', "/"));
        for location in &self.0 {
            let faulty = |kind, why: &dyn std::fmt::Display| {
                Error::new(
                    kind,
                    format_args!("cannot read {entry} in {}: {why}", location.path.display()),
                )
            };
            match location.read(&entry) {
                Ok(bytes) if bytes.len() as u64 > MAX_CLASS_FILE => {
                    return Err(faulty(ErrorKind::LimitExceeded, &"it is larger than 16 MiB"));
                }
                Ok(bytes) => {
                    return file::parse(name, &bytes)
                        .map(Some)
                        .map_err(|fault| faulty(ErrorKind::InvalidConfig, &Error::from(fault)));
                }
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(faulty(ErrorKind::Io, &error)),
            }
        }
        Ok(None)
    }
}

impl ClassSource {
    fn read(&self, entry: &str) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut read = |file: &mut dyn Read| file.take(MAX_CLASS_FILE + 1).read_to_end(&mut bytes);
        match &self.jar {
            Some(jar) => {
                read(&mut jar.lock().unwrap_or_else(PoisonError::into_inner).by_name(entry)?)
            }
            None => read(&mut File::open(self.path.join(entry))?),
        }?;
        Ok(bytes)
    }
}
