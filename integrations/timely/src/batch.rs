//! The message that crosses from one worker to another: a header, and records back to back.

use std::io::Write;
use std::ops::Deref;

use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message, Stamp};
use typeloom::TypeInfo;

use crate::routing::Terms;

#[derive(TypeInfo)]
pub struct BatchHeader {
    pub sender: usize,
    pub records: usize,
    /// The sender's terms, which only its first batch to each worker carries.
    pub terms: Option<Terms>,
}

#[derive(Default)]
pub struct Batch {
    receiver: usize,
    bytes: Option<Box<dyn Deref<Target = [u8]> + Send>>,
}

impl Batch {
    pub fn new(receiver: usize, mut bytes: Vec<u8>) -> Self {
        // Pad to eight bytes, since timely expects the next message to be aligned.
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        Self { receiver, bytes: Some(Box::new(bytes)) }
    }

    pub fn bytes(&self) -> &[u8] {
        self.bytes.as_deref().map_or(&[], Deref::deref)
    }
}

/// For progress tracking, a batch counts as one record.
impl Accountable for Batch {
    fn record_count(&self) -> i64 {
        self.bytes.is_some().into()
    }
}

impl ContainerBytes for Batch {
    fn from_bytes(bytes: Bytes) -> Self {
        Self { receiver: 0, bytes: Some(Box::new(bytes)) }
    }

    fn length_in_bytes(&self) -> usize {
        self.bytes().len()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        writer.write_all(self.bytes()).expect("timely has made room for `length_in_bytes`");
    }
}

/// Hands each batch to its receiver, whole.
pub struct ToReceiver;

impl Distributor<Batch> for ToReceiver {
    fn partition<T: Clone, P: Push<Message<T, Batch>>>(
        &mut self,
        batch: &mut Batch,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let pusher = &mut pushers[batch.receiver];
        Message::push_at(batch, stamp.clone(), pusher);
    }

    fn flush<T: Clone, P: Push<Message<T, Batch>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}
