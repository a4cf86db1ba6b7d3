//! The common messages that stand for one value of a basic type.

use typeloom_core::descriptor::Basic;

use super::{Integer, Label, MessageField, ProtobufType};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WellKnown {
    Timestamp,
    Empty,
    Date,
    TimeOfDay,
    /// Confluent's `confluent.type.Decimal`.
    Decimal,
}

impl WellKnown {
    /// Recognizes a well-known message by its name and its fields, since any file could define a
    /// different message with the same name.
    pub(super) fn of(name: &str, fields: &[MessageField]) -> Option<Self> {
        const INT32: ProtobufType = ProtobufType::Integer(Integer::Int32);
        let (known, types): (_, &[ProtobufType]) = match name {
            "google.protobuf.Timestamp" => {
                (Self::Timestamp, &[ProtobufType::Integer(Integer::Int64), INT32])
            }
            "google.protobuf.Empty" => (Self::Empty, &[]),
            "google.type.Date" => (Self::Date, &[INT32; 3]),
            "google.type.TimeOfDay" => (Self::TimeOfDay, &[INT32; 4]),
            "confluent.type.Decimal" => (
                Self::Decimal,
                &[ProtobufType::Bytes, ProtobufType::Integer(Integer::Uint32), INT32],
            ),
            _ => return None,
        };
        let found = fields.iter().map(|field| (field.number, field.ty, field.label));
        let expected = types.iter().zip(1..).map(|(&ty, number)| (number, ty, Label::Implicit));
        found.eq(expected).then_some(known)
    }

    /// The basic type of the message's dynamic values, if it has one. A date may lack its year or
    /// its day, and a time of day may be 24:00, so those two stay messages.
    pub fn basic(self) -> Option<Basic> {
        match self {
            Self::Timestamp => Some(Basic::Instant),
            Self::Decimal => Some(Basic::BigDecimal),
            _ => None,
        }
    }

    pub fn reads_as(self, wanted: Basic) -> bool {
        let wanted = wanted.unboxed();
        match self {
            Self::Timestamp => wanted.widens_to(Basic::Instant),
            Self::Empty => wanted == Basic::Void,
            Self::Date => wanted == Basic::LocalDate,
            Self::TimeOfDay => wanted == Basic::LocalTime,
            Self::Decimal => wanted == Basic::BigDecimal,
        }
    }
}
