//! The part files that a `FileSink` or a `StreamingFileSink` has not published.
//!
//! ```text
//! bucket        magic, versioned id, utf folder, i64 time, optional versioned file in progress.
//!               Version 2 goes on with an i32 version and the pending files of each checkpoint
//! in progress   magic, from version 2 an optional utf path, the file system's versioned bytes
//! pending       magic, from version 2 an optional utf path and i64 size, the file system's bytes
//! committable   magic, from version 2 a utf bucket, optional versioned pending file, cleanup data
//! ```

use serde::Serialize;

use super::commits::Committable;
use super::fields::FieldReader;
use super::stored::{Versioned, WRITER_STATE};
use crate::error::Result;
use crate::operator::Operator;

/// The name of the state of a `StreamingFileSink`, which SQL's file system connector also uses.
const BUCKET_STATE: &str = "bucket-states";
const BUCKET_MAGIC: [u8; 4] = 0x1e76_4b79_u32.to_be_bytes();
const IN_PROGRESS_MAGIC: [u8; 4] = 0xb3a4_073d_u32.to_be_bytes();
const PENDING_MAGIC: [u8; 4] = 0x2c85_3c89_u32.to_be_bytes();
const COMMITTABLE_MAGIC: [u8; 4] = 0x1e76_5c80_u32.to_be_bytes();
const LOCAL_FILE_MAGIC: [u8; 4] = 0x1e74_4b57_u32.to_le_bytes();

/// A part file that still has its hidden name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PendingFile {
    /// The path that the file will have once it is published, if that is stored.
    pub path: Option<String>,
    /// How many of its bytes the savepoint covers, if that is known.
    pub bytes: Option<u64>,
    /// Whether a restored job continues writing the file. If not, the file is closed, and the job
    /// only publishes it.
    pub in_progress: bool,
    /// The subtask that stored it.
    pub subtask: u32,
}

pub(super) fn files_of_writers(operator: &Operator) -> Result<Vec<PendingFile>> {
    let mut buckets = operator.read_elements(WRITER_STATE, bucket)?;
    buckets.extend(operator.read_elements(BUCKET_STATE, bucket)?);
    Ok(buckets.concat())
}

/// Returns the file that a committable will publish. The outer `None` means that the committable is
/// not a file sink's, and the inner `None` that it has no file and only cleans up.
pub(super) fn file_to_commit(committable: &Committable) -> Option<Option<PendingFile>> {
    let mut fields = committable.stored.fields();
    match (committable.stored.version, fields.array()?) {
        (1, COMMITTABLE_MAGIC) => {}
        (2, COMMITTABLE_MAGIC) => drop(fields.utf()?),
        _ => return None,
    }
    fields.optional(|fields| pending(fields.versioned()?, committable.subtask))
}

fn bucket(stored: &Versioned, subtask: u32) -> Option<Vec<PendingFile>> {
    let mut fields = stored.fields();
    if !matches!(stored.version, 2 | 3) || !fields.eat(BUCKET_MAGIC) {
        return None;
    }
    let (_id, _folder, _creation_time) = (fields.versioned()?, fields.utf()?, fields.i64()?);
    let mut files = Vec::from_iter(fields.optional(|own| in_progress(own.versioned()?, subtask))?);
    if stored.version == 2 {
        let version = fields.i32()?;
        for _ in 0..fields.count()? {
            let _checkpoint = fields.i64()?;
            files.extend(fields.list(|own| pending((version, own.sized()?), subtask))?);
        }
    }
    fields.finish(files)
}

fn in_progress((version, mut fields): (i32, FieldReader<'_>), subtask: u32) -> Option<PendingFile> {
    let mut file = PendingFile { path: None, bytes: None, in_progress: true, subtask };
    // Other writers, such as Hadoop's, use their own layout, so path and size stay unknown.
    if version == 2 && fields.eat(IN_PROGRESS_MAGIC) {
        file.path = fields.optional(FieldReader::utf)?;
        let (_, mut of_file_system) = fields.versioned()?;
        if of_file_system.eat(LOCAL_FILE_MAGIC) {
            file.bytes = of_file_system.array().map(u64::from_le_bytes);
        }
    }
    Some(file)
}

fn pending((version, mut fields): (i32, FieldReader<'_>), subtask: u32) -> Option<PendingFile> {
    let mut file = PendingFile { path: None, bytes: None, in_progress: false, subtask };
    if version == 2 && fields.eat(PENDING_MAGIC) {
        file.path = fields.optional(FieldReader::utf)?;
        file.bytes = fields.size();
    }
    Some(file)
}
