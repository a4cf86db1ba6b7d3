//! The two operators of an exchange. One packs records into batches, and one unpacks them.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::mem::take;
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::{DistributorPact, Pipeline};
use timely::dataflow::operators::Operator;
use timely::progress::Timestamp;
use typeloom::{Error, ErrorKind, ExecutionConfig, Result, Serializer, TypeInfo};

use crate::batch::{Batch, BatchHeader, ToReceiver};
use crate::routing::Routing;

/// Adds [`exchange_by`](Self::exchange_by) to streams.
pub trait ExchangeBy<T> {
    /// Sends each record to the worker that owns its key group.
    ///
    /// `on_error` is called whenever records are dropped: a record cannot be serialized, or the
    /// sender has a different type, config or key than this worker. To fail the job, panic in it.
    #[must_use]
    fn exchange_by(self, routing: &Routing<T>, on_error: impl Fn(Error) + 'static) -> Self;
}

/// What the two operators of one worker share.
struct Ends<T> {
    routing: Routing<T>,
    worker: usize,
    /// The records that stay on this worker, which are not serialized. Each group waits here until
    /// its batch, which has only a header, reaches the unpacking operator.
    staying: RefCell<VecDeque<Vec<T>>>,
    on_error: Box<dyn Fn(Error)>,
}

impl<Time: Timestamp, T: TypeInfo> ExchangeBy<T> for StreamVec<'_, Time, T> {
    fn exchange_by(self, routing: &Routing<T>, on_error: impl Fn(Error) + 'static) -> Self {
        let worker = self.scope().index();
        let workers = self.scope().peers();
        let ends = Rc::new(Ends {
            routing: routing.clone(),
            worker,
            staying: RefCell::default(),
            on_error: Box::new(on_error),
        });
        let mut packer = Packer {
            ends: ends.clone(),
            own: Vec::new(),
            outboxes: vec![Outbox::default(); workers],
        };
        let mut unpacker = Unpacker { ends, accepted: vec![false; workers] };

        self.unary::<CapacityContainerBuilder<Batch>, _, _, _>(Pipeline, "Pack", |_, _| {
            move |input, output| {
                input.for_each(|capability, records| {
                    let mut session = output.session(&capability);
                    packer.pack(records, |mut batch| session.give_container(&mut batch));
                });
            }
        })
        .unary::<CapacityContainerBuilder<Vec<T>>, _, _, _>(
            DistributorPact(|_| ToReceiver),
            "Unpack",
            |_, _| {
                move |input, output| {
                    input.for_each(|capability, batch| {
                        match unpacker.unpack(take(batch).bytes()) {
                            Ok(mut records) => {
                                output.session(&capability).give_container(&mut records)
                            }
                            Err(error) => (unpacker.ends.on_error)(error),
                        }
                    });
                }
            },
        )
    }
}

fn headers() -> Result<Serializer<BatchHeader>> {
    thread_local!(static HEADERS: Result<Serializer<BatchHeader>> = ExecutionConfig::new().create_serializer());
    HEADERS
        .with(|headers| headers.as_ref().cloned().map_err(|error| Error::new(error.kind(), error)))
}

struct Packer<T> {
    ends: Rc<Ends<T>>,
    own: Vec<T>,
    outboxes: Vec<Outbox>,
}

/// The serialized records that wait to be sent to one worker.
#[derive(Clone, Default)]
struct Outbox {
    bytes: Vec<u8>,
    records: usize,
    has_sent_terms: bool,
}

impl<T: TypeInfo> Packer<T> {
    fn pack(&mut self, records: &mut Vec<T>, mut send: impl FnMut(Batch)) {
        let Ends { routing, worker, staying, on_error } = &*self.ends;
        let workers = self.outboxes.len();
        self.own.reserve(records.len());
        for record in records.drain(..) {
            let receiver = routing.worker(&record, workers);
            let outbox = &mut self.outboxes[receiver];
            if receiver == *worker {
                self.own.push(record);
            } else if let Err(error) = routing.serializer().serialize(&record, &mut outbox.bytes) {
                on_error(error);
                continue;
            }
            outbox.records += 1;
        }
        for (receiver, outbox) in
            self.outboxes.iter_mut().enumerate().filter(|(_, outbox)| outbox.records > 0)
        {
            let terms = (!outbox.has_sent_terms).then(|| routing.terms());
            let header = BatchHeader { sender: *worker, records: take(&mut outbox.records), terms };
            let mut bytes = Vec::with_capacity(outbox.bytes.len() + 32);
            match headers().and_then(|headers| headers.serialize(&header, &mut bytes)) {
                Ok(()) => {
                    staying.borrow_mut().extend((receiver == *worker).then(|| take(&mut self.own)));
                    bytes.extend(&outbox.bytes);
                    send(Batch::new(receiver, bytes));
                    outbox.has_sent_terms = true;
                }
                Err(error) => on_error(error),
            }
            outbox.bytes.clear();
        }
    }
}

struct Unpacker<T> {
    ends: Rc<Ends<T>>,
    /// For each worker, whether its terms have arrived and match this worker's terms.
    accepted: Vec<bool>,
}

impl<T: TypeInfo> Unpacker<T> {
    fn unpack(&mut self, mut bytes: &[u8]) -> Result<Vec<T>> {
        let Ends { routing, worker, staying, .. } = &*self.ends;
        let BatchHeader { sender, records, terms } = headers()?.deserialize_next(&mut bytes)?;
        let refusal = || {
            Error::new(
                ErrorKind::Incompatible,
                format_args!("{records} more records of worker {sender} are refused"),
            )
        };
        if sender == *worker {
            return staying.borrow_mut().pop_front().ok_or_else(refusal);
        }
        let accepted = self.accepted.get_mut(sender).ok_or_else(refusal)?;
        match terms {
            Some(terms) => routing.accept(sender, &terms).map(|()| *accepted = true)?,
            None if *accepted => {}
            None => return Err(refusal()),
        }
        let mut read = Vec::with_capacity(records.min(bytes.len()));
        for _ in 0..records {
            read.push(routing.serializer().deserialize_next(&mut bytes)?);
        }
        Ok(read)
    }
}
