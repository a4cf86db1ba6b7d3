//! The calls that write and read records.

#[cfg(feature = "tokio")]
mod codec;
mod deserializer;
mod framing;
mod pieces;
mod room;
mod stream;
mod whole_record;

use std::fmt;
use std::io;
use std::sync::Arc;

#[cfg(feature = "tokio")]
pub use codec::{RecordCodec, RecordDecoder};
pub use deserializer::Deserializer;
pub(crate) use deserializer::advance;
pub use stream::{RecordReader, RecordWriter};
pub use whole_record::{
    create_deserializer, create_dynamic_serializer, create_serializer, resolve_schema,
};

use room::RecordSizeHint;

use crate::bytes::wire::{Flag, Limits, NativePosition, Writer};
use crate::descriptor::TypeInformation;
use crate::engine::Program;
use crate::error::Result;
use crate::evolution::snapshot::Snapshot;
use crate::evolution::{self, Purpose};
use crate::policy::{Config, Explanation, Plan, Policy, link};
use crate::rust::typed::TypeInfo;
use crate::types::value::{Value, bind_values};

/// Writes and reads records of `T`, one at a time.
///
/// All checks of the type and the config were made when it was created. It is cheap to clone,
/// and threads can share one without contention.
///
/// ```
/// let serializer = typeloom::ExecutionConfig::new().create_serializer::<(i32, String)>()?;
///
/// let mut buffer = Vec::new();
/// serializer.serialize(&(1, "a".into()), &mut buffer)?;
/// serializer.serialize(&(2, "b".into()), &mut buffer)?;
///
/// let mut input = &buffer[..];
/// let mut record = serializer.deserialize_next(&mut input)?;
/// assert_eq!(record, (1, "a".into()));
/// serializer.deserialize_into(&mut record, &mut input)?;
/// assert_eq!((record, input.len()), ((2, "b".into()), 0));
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct Serializer<T> {
    plan: Arc<Plan>,
    policy: Arc<Policy>,
    deserializer: Deserializer<T>,
    /// Set if the serializer uses the layout of another snapshot: that snapshot, and the plan that
    /// `T` would have by itself.
    borrowed: Option<Arc<(Snapshot, Plan)>>,
    room: RecordSizeHint,
}

impl<T: TypeInfo> Serializer<T> {
    /// Appends one record to `buffer`.
    ///
    /// # Errors
    ///
    /// The value exceeds a limit, or a part of it cannot be written. `buffer` is then unchanged.
    #[inline]
    pub fn serialize(&self, value: &T, buffer: &mut Vec<u8>) -> Result<()> {
        if self.deserializer.compiled {
            let mut w = Writer::new(buffer, &self.deserializer.limits);
            if T::native_write(value, NativePosition::PLAIN, &mut w).is_some() && w.finish().is_ok()
            {
                return Ok(());
            }
        }
        if let Some(steps) = &self.deserializer.steps {
            let mut w = Writer::new(buffer, &self.deserializer.limits);
            if steps.write(value, &mut w).is_some() && w.finish().is_ok() {
                return Ok(());
            }
        }
        self.interpret(value, buffer)
    }

    #[inline(never)]
    fn interpret(&self, value: &T, buffer: &mut Vec<u8>) -> Result<()> {
        let mut w = Writer::new(buffer, &self.deserializer.limits);
        self.deserializer.program.write(value, &mut w)?;
        Ok(w.finish()?)
    }

    /// Appends one record to a `BytesMut`. It needs the feature `bytes` or `tokio`.
    ///
    /// # Errors
    ///
    /// As for [`serialize`](Self::serialize).
    #[cfg(any(feature = "bytes", feature = "tokio"))]
    pub fn serialize_to(&self, value: &T, buffer: &mut bytes::BytesMut) -> Result<()> {
        room::append_to(buffer, |record| self.serialize(value, record))
    }

    /// Serializes one record into a new buffer.
    ///
    /// # Errors
    ///
    /// As for [`serialize`](Self::serialize).
    #[inline]
    pub fn to_bytes(&self, value: &T) -> Result<Vec<u8>> {
        let mut buffer = self.room.buffer();
        self.serialize(value, &mut buffer)?;
        self.room.fit(&mut buffer);
        Ok(buffer)
    }

    /// Reads `bytes` as exactly one record.
    ///
    /// # Errors
    ///
    /// The record is cut short, corrupt or past a limit, or bytes are left over.
    #[inline]
    pub fn deserialize(&self, bytes: &[u8]) -> Result<T> {
        self.deserializer.deserialize(bytes)
    }

    /// Reads the record at the start of `input`, and advances `input` past it.
    ///
    /// # Errors
    ///
    /// The record is cut short, corrupt or past a limit. `input` is then as before.
    #[inline]
    pub fn deserialize_next(&self, input: &mut &[u8]) -> Result<T> {
        self.deserializer.deserialize_next(input)
    }

    /// Reads the next record like [`deserialize_next`](Self::deserialize_next), but overwrites
    /// `value` and reuses its allocations.
    ///
    /// # Errors
    ///
    /// As for `deserialize_next`. `value` is then valid, but may hold parts of both records.
    #[inline]
    pub fn deserialize_into(&self, value: &mut T, input: &mut &[u8]) -> Result<()> {
        self.deserializer.deserialize_into(value, input)
    }

    /// Advances `input` past one record without decoding it, and returns the record's bytes.
    ///
    /// # Errors
    ///
    /// The end of the record cannot be found. Invalid bytes inside the skipped data are not
    /// detected.
    pub fn skip<'a>(&self, input: &mut &'a [u8]) -> Result<&'a [u8]> {
        self.deserializer.skip(input)
    }

    /// Reads a stream of records from `input`, in memory bounded by the largest of them.
    pub fn reader<R: io::Read>(&self, input: R) -> RecordReader<R, T> {
        self.deserializer.reader(input)
    }

    /// Writes a stream of records to `output`.
    pub fn writer<W: io::Write>(&self, output: W) -> RecordWriter<W, T> {
        RecordWriter::new(self.clone(), output)
    }

    /// Explains which serializer writes each part of the type, and why.
    pub fn explain(&self) -> Explanation {
        self.plan.explain(&self.policy)
    }

    /// Returns the snapshot to store beside the records, so that a later version of the type can
    /// read them.
    pub fn snapshot(&self) -> Snapshot {
        self.borrowed
            .as_ref()
            .map_or_else(|| Snapshot::of_plan(&self.plan), |borrowed| borrowed.0.clone())
    }

    /// Creates a deserializer for records that were written under `old`. This serializer is
    /// unchanged.
    ///
    /// # Errors
    ///
    /// The verdict is incompatible, in which case the error lists each obstacle, or the config
    /// lacks a format that the old records are in.
    pub fn restore(&self, old: &Snapshot) -> Result<Deserializer<T>> {
        let own = self.borrowed.as_ref().map_or(&*self.plan, |borrowed| &borrowed.1);
        let adapted = evolution::adapt(old, Flag::None, own, Purpose::Restore, &self.policy)?;
        Ok(Deserializer::new(link(adapted, &self.policy)?, self.policy.limits))
    }

    /// Returns the size of a record in bytes, if every record has the same size.
    pub fn fixed_length(&self) -> Option<usize> {
        self.plan.info.fixed_length()
    }
}

impl<T: TypeInfo> Serializer<T> {
    pub(crate) fn of_declared(declared: &TypeInformation, policy: &Policy) -> Result<Self> {
        Self::of_plan(Plan::of_declared(declared, policy)?, policy)
    }

    pub(crate) fn of_plan(plan: Plan, policy: &Policy) -> Result<Self> {
        let deserializer = Deserializer::new(link(plan.info.clone(), policy)?, policy.limits);
        Ok(Self {
            plan: Arc::new(plan),
            policy: Arc::new(policy.clone()),
            deserializer,
            borrowed: None,
            room: RecordSizeHint::default(),
        })
    }

    /// Adapts this serializer to write and read the same values in the layout of `snapshot`.
    pub(crate) fn in_layout_of(self, snapshot: &Snapshot) -> Result<Self> {
        let info = evolution::adapt(
            snapshot,
            Flag::None,
            &self.plan,
            Purpose::ReadAndWrite,
            &self.policy,
        )?;
        let adapted = Self::of_plan(Plan { info, unused: self.plan.unused.clone() }, &self.policy)?;
        let borrowed = Some(Arc::new((snapshot.clone(), Arc::unwrap_or_clone(self.plan))));
        Ok(Self { borrowed, ..adapted })
    }

    pub(crate) fn has_own_layout(&self) -> bool {
        self.borrowed.is_none()
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(crate) fn policy(&self) -> &Policy {
        &self.policy
    }

    #[inline]
    pub(crate) fn limits(&self) -> &Limits {
        &self.deserializer.limits
    }

    #[inline]
    pub(crate) fn program(&self) -> &Arc<Program> {
        &self.deserializer.program
    }
}

impl TypeInformation {
    /// Creates a serializer of dynamic [`Value`]s, which writes the same bytes as the serializer of
    /// the Rust type.
    ///
    /// # Errors
    ///
    /// The descriptor is incomplete, or the config does not allow or cannot serve a part of it.
    pub fn create_serializer(&self, config: &impl Config) -> Result<Serializer<Value>> {
        Serializer::dynamic(Plan::new(self, config.policy())?, config.policy())
    }
}

impl Snapshot {
    /// A serializer of dynamic [`Value`]s that writes and reads exactly this snapshot's bytes.
    /// The config gives the limits and the formats, and its force flags are ignored.
    ///
    /// # Errors
    ///
    /// A part needs a backend that the config lacks, or has a schema that its backend refuses.
    pub fn create_serializer(&self, config: &impl Config) -> Result<Serializer<Value>> {
        let plan = Plan { info: self.type_information().clone(), unused: vec![] };
        Serializer::dynamic(plan, config.policy())
    }
}

impl Serializer<Value> {
    fn dynamic(plan: Plan, policy: &Policy) -> Result<Self> {
        Self::of_plan(Plan { info: bind_values(&plan.info), ..plan }, policy)
    }
}

#[cfg(feature = "count-interpreted")]
impl<T> Serializer<T> {
    pub(crate) fn without_steps(mut self) -> Self {
        self.deserializer.steps = None;
        self
    }
}

impl<T> Clone for Serializer<T> {
    fn clone(&self) -> Self {
        Self {
            plan: self.plan.clone(),
            policy: self.policy.clone(),
            deserializer: self.deserializer.clone(),
            borrowed: self.borrowed.clone(),
            room: RecordSizeHint::default(),
        }
    }
}

impl<T> fmt::Debug for Serializer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Serializer<{:#}>", self.plan.info)
    }
}
