//! Thrift structs as parts of typeloom's records, in the compact protocol.

mod protocols;

pub use protocols::{to_binary, to_compact};
use thrift::protocol::{TCompactInputProtocol, TCompactOutputProtocol, TSerializable};
use thrift::{ProtocolErrorKind, TConfiguration};
use typeloom_core::backend::{Fault, OwnEncoding, Reader, Writer};
use typeloom_core::descriptor::Encoding;
use typeloom_core::{Error, ErrorKind, Result};

const NAME: &str = "thrift";

/// The encoding of any struct that Thrift's compiler has generated.
#[derive(Clone, Copy, Debug)]
pub struct Thrift;

/// Builds Thrift's limits for one payload. No valid string or container is longer than the payload
/// that holds it.
fn limits(depth: usize, payload_len: Option<usize>) -> thrift::Result<TConfiguration> {
    let sizes = TConfiguration::builder().max_message_size(None).max_frame_size(None);
    sizes
        .max_string_size(payload_len)
        .max_container_size(payload_len)
        .max_recursion_depth(Some(depth))
        .build()
}

fn translate(kind: ErrorKind, error: thrift::Error) -> Error {
    match error {
        thrift::Error::Protocol(error) if error.kind == ProtocolErrorKind::DepthLimit => {
            Fault::TooDeep.into()
        }
        thrift::Error::Protocol(error) => Error::caused_by(kind, NAME, error.message),
        error => Error::caused_by(kind, NAME, error),
    }
}

impl<S: TSerializable> OwnEncoding<S> for Thrift {
    fn for_type() -> Result<Self> {
        Ok(Self)
    }

    fn encoding(&self) -> Encoding {
        Encoding::new(NAME)
    }

    fn write(&self, value: &S, w: &mut Writer<'_>) -> Result<()> {
        limits(w.budget.depth, None)
            .and_then(|limits| {
                value.write_to_out_protocol(&mut TCompactOutputProtocol::with_config(w, limits))
            })
            .map_err(|error| translate(ErrorKind::InvalidValue, error))
    }

    fn read(&self, _version: u32, r: &mut Reader<'_>) -> Result<S> {
        let mut rest = r.rest();
        let value = limits(r.budget.depth, Some(rest.len()))
            .and_then(|limits| {
                S::read_from_in_protocol(&mut TCompactInputProtocol::with_config(&mut rest, limits))
            })
            .map_err(|error| translate(ErrorKind::InvalidData, error))?;
        r.take(r.rest().len() - rest.len())?;
        Ok(value)
    }
}
