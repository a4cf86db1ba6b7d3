//! Writes savepoints of one operator with one subtask, byte by byte and without the reader's help.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use typeloom::{ExecutionConfig, TypeInfo};

/// The id that the uid `counter` gives.
const COUNTER: u128 = 0x0da0_8f51_eaa8_5fc2_98e1_76a1_39b3_649a;
const STATE_FILE: &str = "state";

/// Bytes as Java's `DataOutput` writes them.
#[derive(Clone, Default)]
pub struct Data(pub Vec<u8>);

pub fn data() -> Data {
    Data::default()
}

impl Data {
    pub fn raw(mut self, bytes: impl AsRef<[u8]>) -> Self {
        self.0.extend_from_slice(bytes.as_ref());
        self
    }

    pub fn byte(self, number: u8) -> Self {
        self.raw([number])
    }

    pub fn i16(self, number: i16) -> Self {
        self.raw(number.to_be_bytes())
    }

    pub fn i32(self, number: i32) -> Self {
        self.raw(number.to_be_bytes())
    }

    pub fn i64(self, number: i64) -> Self {
        self.raw(number.to_be_bytes())
    }

    pub fn utf(self, text: &str) -> Self {
        self.i16(text.len() as i16).raw(text)
    }

    /// Appends an `i32` length and then `bytes`.
    pub fn bytes(self, bytes: impl AsRef<[u8]>) -> Self {
        self.i32(bytes.as_ref().len() as i32).raw(bytes)
    }

    /// Appends a state handle that holds `stream` inline.
    pub fn inline(self, stream: impl AsRef<[u8]>) -> Self {
        self.byte(1).utf("inline").bytes(stream)
    }

    /// Appends a state handle that points to a file beside `_metadata`.
    pub fn file(self, name: &str, size: u64) -> Self {
        self.byte(6).utf(name).i64(size as i64)
    }
}

impl AsRef<[u8]> for Data {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

pub fn snapshot<T: TypeInfo>() -> Data {
    let serializer = ExecutionConfig::new().create_serializer::<T>().expect("a serializer");
    Data(serializer.snapshot().to_flink().expect("a type that Flink has"))
}

/// The snapshot of a class in `org.apache.flink` that has no body.
pub fn leaf(class: &str) -> Data {
    data().utf(&format!("org.apache.flink.{class}")).i32(3)
}

pub fn composite(class: &str, outer_version: i32, outer: &[u8], nested: &[Data]) -> Data {
    let start = leaf(class).i32(911_108).i32(outer_version).raw(outer);
    nested.iter().fold(start.i32(1_333_245).i32(1).i32(nested.len() as i32), Data::raw)
}

/// The header of states with `Long` keys and no namespace. Each is a name, a kind and a snapshot.
pub fn keyed_header(states: &[(&str, &str, Data)]) -> Data {
    header_with_key(snapshot::<i64>(), states)
}

pub fn header_with_key(key: Data, states: &[(&str, &str, Data)]) -> Data {
    let void = leaf("runtime.state.VoidNamespaceSerializer$VoidNamespaceSerializerSnapshot");
    let start = data().i32(6).byte(0).i32(2).raw(key).i16(states.len() as i16);
    states.iter().fold(start, |header, (name, kind, value)| {
        let header = header.utf(name).i32(0).i32(1).utf("KEYED_STATE_TYPE").utf(kind).i32(2);
        let header = header.utf("NAMESPACE_SERIALIZER").i32(2).raw(&void);
        header.utf("VALUE_SERIALIZER").i32(2).raw(value)
    })
}

/// The handles of the one subtask. One that is `None` is absent.
#[derive(Default)]
pub struct Handles {
    pub coordinator: Option<Data>,
    pub operator: Option<Data>,
    pub keyed: Option<Data>,
    pub raw_keyed: Option<Data>,
}

/// Writes a `_metadata` of version 3 for the operator `counter`.
pub fn metadata(folder: &Path, max_parallelism: u32, handles: Handles) -> io::Result<()> {
    let start = data().raw([0x49, 0x60, 0x67, 0x2d]).i32(3).i64(1).i32(0).i32(1);
    let operator = start.raw(COUNTER.to_be_bytes()).i32(1).i32(max_parallelism as i32);
    let operator = operator.raw(handles.coordinator.unwrap_or(Data(vec![0])));
    let subtask = match handles.operator {
        Some(handle) => operator.i32(1).i32(0).i32(1).raw(handle).i32(0),
        None => operator.i32(1).i32(0).i32(0).i32(0),
    };
    let keyed = [handles.keyed, handles.raw_keyed].map(|handle| handle.unwrap_or(Data(vec![0])));
    fs::write(folder.join("_metadata"), keyed.iter().fold(subtask, Data::raw).i32(0).i32(0))
}

/// Writes a savepoint with one list state of the operator.
pub fn operator_list(
    folder: &Path,
    name: &str,
    snapshot: Data,
    elements: impl Iterator<Item = Data>,
) -> io::Result<()> {
    let operator = Some(list_handle(folder, name, snapshot, elements)?);
    metadata(folder, 128, Handles { operator, ..Handles::default() })
}

/// Writes the file of one list state of the operator, and gives its handle.
pub fn list_handle(
    folder: &Path,
    name: &str,
    snapshot: Data,
    elements: impl Iterator<Item = Data>,
) -> io::Result<Data> {
    let header = data().i32(6).byte(0).i16(1).utf(name).i32(1).i32(1);
    let header = header.utf("OPERATOR_STATE_DISTRIBUTION_MODE").utf("SPLIT_DISTRIBUTE");
    let header = header.i32(1).utf("VALUE_SERIALIZER").i32(2).raw(snapshot).i16(0);
    let mut out = BufWriter::new(File::create(folder.join(STATE_FILE))?);
    out.write_all(&header.0)?;
    let mut len = header.0.len();
    let mut offsets = data();
    for element in elements {
        offsets = offsets.i64(len as i64);
        len += element.0.len();
        out.write_all(&element.0)?;
    }
    out.flush()?;
    let states = data().byte(4).i32(1).utf(name).byte(0).i32(offsets.0.len() as i32 / 8);
    Ok(states.raw(offsets).file(STATE_FILE, len as u64))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Canonical,
    Heap,
}

/// Writes a savepoint in which each of the `states` has the keys from 0 up to `keys`. `value` is
/// given the id of a state and a key.
pub fn keyed(
    folder: &Path,
    layout: Layout,
    max_parallelism: u32,
    states: &[(&str, &str, Data)],
    keys: u32,
    value: impl Fn(usize, i64) -> Data,
) -> io::Result<()> {
    let mut groups = vec![Vec::new(); max_parallelism as usize];
    for key in 0..keys {
        // `key` is its own Java hash, as for any `Long` from 0 to below 2^31.
        groups[typeloom::key_group(key as i32, max_parallelism) as usize].push(i64::from(key));
    }
    let mut out = BufWriter::new(File::create(folder.join(STATE_FILE))?);
    out.write_all(&keyed_header(states).0)?;
    let tag = if layout == Layout::Canonical { 7 } else { 12 };
    let mut handle = data().byte(tag).i32(0).i32(max_parallelism as i32);
    for (group, keys) in groups.iter().enumerate() {
        if layout == Layout::Canonical && keys.is_empty() {
            handle = handle.i64(0);
            continue;
        }
        handle = handle.i64(out.stream_position()? as i64);
        match layout {
            Layout::Canonical => {
                let prefix = &(group as u16).to_be_bytes()[usize::from(max_parallelism <= 128)..];
                canonical_group(&mut out, prefix, states.len(), keys, &value)?
            }
            Layout::Heap => heap_group(&mut out, group, states.len(), keys, &value)?,
        }
    }
    handle = handle.file(STATE_FILE, out.stream_position()?);
    let handle = if layout == Layout::Heap { handle.utf("id") } else { handle };
    metadata(folder, max_parallelism, Handles { keyed: Some(handle), ..Handles::default() })
}

fn canonical_group(
    out: &mut impl Write,
    prefix: &[u8],
    states: usize,
    keys: &[i64],
    value: impl Fn(usize, i64) -> Data,
) -> io::Result<()> {
    for state in 0..states {
        out.write_all(&data().i16(state as i16).0)?;
        for key in keys {
            let mut stored = data().raw(prefix).i64(*key).byte(0);
            if Some(key) == keys.last() {
                stored.0[0] |= 0x80;
            }
            out.write_all(&data().bytes(stored).bytes(value(state, *key)).0)?;
        }
    }
    out.write_all(&[0xff, 0xff])
}

fn heap_group(
    out: &mut impl Write,
    group: usize,
    states: usize,
    keys: &[i64],
    value: impl Fn(usize, i64) -> Data,
) -> io::Result<()> {
    out.write_all(&data().i32(group as i32).0)?;
    for state in 0..states {
        out.write_all(&data().i16(state as i16).i32(keys.len() as i32).0)?;
        for &key in keys {
            out.write_all(&data().byte(0).i64(key).raw(value(state, key)).0)?;
        }
    }
    Ok(())
}
