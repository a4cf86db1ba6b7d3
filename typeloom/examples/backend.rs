//! A whole backend, for a format that typeloom does not ship: XDR, of RFC 4506.
//!
//! It needs `typeloom` alone, with its default features. The codec only says how each kind of value
//! is laid out. Limits, error paths, skipping, dynamic values, snapshots and restoring come from
//! `Source` and `Target`. A struct's fields are in the descriptor's order, which is by name.

use std::collections::BTreeMap;
use std::sync::Arc;

use typeloom::backend::{
    Backend, Blocks, Codec, Contents, Fault, FieldFrame, Format, Frame, Layout, Leaf, Limits, Part,
    Reader, Scalar, Site, Source, Tags, Target, Writer,
};
use typeloom::descriptor::{Basic, Encoding, Kind};
use typeloom::{Error, ExecutionConfig, Result, RowKind, Rules, TypeInfo, Verdict};

/// The backend, and its codec for every type.
pub struct Xdr;

impl Backend for Xdr {
    fn name(&self) -> &str {
        "xdr"
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(self.name());
        // The type tells where a value ends, so typeloom need not put a length in front.
        encoding.unframed = true;
        encoding
    }

    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        // XDR is written from a descriptor, so this refuses a type that has only serde.
        part.shape()?;
        Ok(Box::new(Self))
    }
}

impl Codec for Xdr {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        let part = |_, source: Source<'_>, w: &mut Writer<'_>| self.write(source, w);
        source.open(w, |contents, w| match contents {
            Contents::Scalar(scalar) => Ok(write_scalar(scalar, w)?),
            Contents::Bytes(bytes) => Ok(write_opaque(bytes, w)?),
            Contents::Option(inner) => {
                w.count(inner.is_some().into())?;
                inner.map_or(Ok(()), |inner| self.write(inner, w))
            }
            Contents::Items(parts) | Contents::Entries(parts) => {
                w.count(parts.count())?;
                parts.write(w, part)
            }
            Contents::Record(fields) => fields.write(w, part),
            Contents::Variant(index, fields) => {
                w.count(*index)?;
                fields.write(w, part)
            }
            Contents::Row(kind, fields) => {
                w.count(*kind as usize)?;
                // Any field of a Row may be null.
                fields.write(w, |_, field, w| {
                    w.count((!field.is_null()).into())?;
                    if field.is_null() { Ok(()) } else { self.write(field, w) }
                })
            }
            _ => Err(Error::invalid_value("XDR has no form for this kind of value")),
        })
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let part = |_, target: Target<'_>, r: &mut Reader<'_>| self.read(target, r);
        match target.layout() {
            Layout::Scalar(basic) => target.scalar(read_scalar(basic, r)?),
            Layout::Bytes => {
                let len = r.count(1)?;
                target.bytes(len, r)?;
                Ok(r.take(padding(len)).map(drop)?)
            }
            Layout::Option if read_bool(r)? => target.some(r, |inner, r| self.read(inner, r)),
            Layout::Option => target.null(),
            Layout::Items => target.items(r.count(0)?, r, part),
            Layout::Entries => target.entries(r.count(0)?, r, part),
            Layout::Record => target.record(r, part),
            Layout::Variant => target.variant(r.count(0)?, r, part),
            Layout::Row => {
                let kind =
                    RowKind::ALL.get(r.count(0)?).ok_or(Fault::Invalid(&"the kind of a Row"))?;
                target.row(
                    *kind,
                    r,
                    |_, field, r| if read_bool(r)? { self.read(field, r) } else { field.null() },
                )
            }
            _ => Err(Error::invalid_data("XDR has no form for this kind of value")),
        }
    }

    fn format(self: Arc<Self>) -> Option<Arc<dyn Format>> {
        Some(self)
    }
}

/// Describes the same bytes as frames, which run faster than the codec. XDR has no schema in which
/// to track a position, so all handles are 0.
impl Format for Xdr {
    fn frame(&self, site: Site<'_>) -> Option<Frame> {
        let word = |number: usize| (number as u32).to_be_bytes().to_vec();
        let fields = |count| vec![FieldFrame::new(0); count];
        Some(match (site.layout, site.kind) {
            (Layout::Scalar(Basic::String), _) => Frame::Leaf(Leaf::text(
                |text, w| write_opaque(text.as_bytes(), w).ok(),
                |r| read_opaque(r).ok(),
            )),
            (Layout::Scalar(basic), _) => Frame::Leaf(Leaf::scalar(
                basic,
                #[inline(always)]
                |scalar, w| write_scalar(scalar, w).ok(),
                #[inline(always)]
                |basic, r| read_scalar(basic, r).ok(),
            )),
            (Layout::Option, _) => Frame::Option(Tags::marks([word(0), word(1)]), 0),
            (Layout::Items, _) => Frame::Items(Arc::new(Self), 0),
            (Layout::Entries, _) => Frame::Entries(Arc::new(Self), [0, 0]),
            (Layout::Record, Kind::Record(own)) => {
                Frame::record(Vec::new(), fields(own.fields.len()))
            }
            (Layout::Variant, Kind::Enum(all)) => {
                let variants = all.variants.iter().enumerate();
                Frame::variants(
                    variants.map(|(index, own)| (word(index), fields(own.fields.len()))),
                )
            }
            _ => return None,
        })
    }

    fn write_at(&self, _: usize, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        self.write(source, w)
    }

    fn read_at(&self, _: usize, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        self.read(target, r)
    }
}

impl Blocks for Xdr {
    fn write_start(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        w.count(len).ok()
    }

    fn read_start(&self, r: &mut Reader<'_>) -> Option<usize> {
        r.count(0).ok()
    }
}

// `Leaf::scalar` instantiates `write_scalar` and `read_scalar` for each type, and inlining reduces
// each to a single match arm.
#[inline(always)]
fn write_scalar(scalar: &Scalar<'_>, w: &mut Writer<'_>) -> Result<(), Fault> {
    match *scalar {
        Scalar::Void => Ok(()),
        Scalar::Boolean(value) => w.count(value.into()),
        Scalar::Int(number) => w.put(&number.to_be_bytes()),
        Scalar::Long(number) => w.put(&number.to_be_bytes()),
        Scalar::U32(number) => w.put(&number.to_be_bytes()),
        Scalar::U64(number) => w.put(&number.to_be_bytes()),
        Scalar::Float(number) => w.put(&number.to_be_bytes()),
        Scalar::Double(number) => w.put(&number.to_be_bytes()),
        Scalar::String(ref text) => write_opaque(text.as_bytes(), w),
        Scalar::Utf16(_) => Err(Fault::LoneSurrogate),
        // XDR has no times or decimals, so any other type is opaque data that holds Flink's bytes.
        _ => {
            w.count(0)?;
            let start = w.offset();
            scalar.write(scalar.basic(), w)?;
            let len = w.offset() - start;
            w.written()[start - 4..start].copy_from_slice(&(len as u32).to_be_bytes());
            w.put_first(padding(len), &[0; 4])
        }
    }
}

#[inline(always)]
fn read_scalar<'a>(basic: Basic, r: &mut Reader<'a>) -> Result<Scalar<'a>, Fault> {
    Ok(match basic {
        Basic::Void => Scalar::Void,
        Basic::Boolean => Scalar::Boolean(read_bool(r)?),
        Basic::Int => Scalar::Int(i32::from_be_bytes(r.array()?)),
        Basic::Long => Scalar::Long(i64::from_be_bytes(r.array()?)),
        Basic::U32 => Scalar::U32(u32::from_be_bytes(r.array()?)),
        Basic::U64 => Scalar::U64(u64::from_be_bytes(r.array()?)),
        Basic::Float => Scalar::Float(f32::from_be_bytes(r.array()?)),
        Basic::Double => Scalar::Double(f64::from_be_bytes(r.array()?)),
        Basic::String => Scalar::String(
            str::from_utf8(read_opaque(r)?).map_err(|_| Fault::Invalid(&"UTF-8"))?.into(),
        ),
        _ => {
            let mut inside = Reader::new(read_opaque(r)?, &Limits::NONE);
            let scalar = Scalar::read(basic, &mut inside).ok().filter(|_| inside.rest().is_empty());
            scalar.ok_or(Fault::Invalid(&"one value in Flink's format"))?
        }
    })
}

fn read_bool(r: &mut Reader<'_>) -> Result<bool, Fault> {
    match r.count(0)? {
        0 => Ok(false),
        1 => Ok(true),
        _ => Err(Fault::Invalid(&"0 or 1")),
    }
}

/// Returns the number of zero bytes that pad `len` bytes to a multiple of four.
fn padding(len: usize) -> usize {
    len.wrapping_neg() % 4
}

fn write_opaque(bytes: &[u8], w: &mut Writer<'_>) -> Result<(), Fault> {
    w.count(bytes.len())?;
    w.put(bytes)?;
    w.put_first(padding(bytes.len()), &[0; 4])
}

fn read_opaque<'a>(r: &mut Reader<'a>) -> Result<&'a [u8], Fault> {
    let len = r.count(1)?;
    Ok(&r.take(len + padding(len))?[..len])
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Order {
    id: i32,
    note: Option<String>,
    payment: Payment,
    quantities: BTreeMap<String, u16>,
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
enum Payment {
    Cash,
    Card { token: Vec<u8> },
}

/// A later version of `Order`, with a wider field, a new one, and without the others.
#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "Order")]
struct NewOrder {
    id: i64,
    #[type_info(default)]
    gift: bool,
}

fn main() -> Result<()> {
    let mut config = ExecutionConfig::new();
    config.register_backend(Xdr).force_backend("xdr");
    let serializer = config.create_serializer::<Order>()?;
    println!("{}\n", serializer.explain());

    let cash =
        Order { id: 7, note: Some("hi".into()), payment: Payment::Cash, quantities: [].into() };
    let record = serializer.to_bytes(&cash)?;
    assert_eq!(record, *b"\0\0\0\x07\0\0\0\x01\0\0\0\x02hi\0\0\0\0\0\0\0\0\0\0");

    let payment = Payment::Card { token: vec![1, 2, 3] };
    let card = Order { id: 8, note: None, payment, quantities: [("tea".into(), 2)].into() };
    typeloom::testing::check_serializer(&serializer, &[cash, card]);

    let old = serializer.snapshot();
    let new = config.create_serializer::<NewOrder>()?;
    let compatibility = config.check_compatibility(&old, &new.snapshot(), Rules::Default);
    println!("{compatibility}");
    assert_eq!(compatibility.verdict(), Verdict::AfterMigration);
    assert_eq!(new.restore(&old)?.deserialize(&record)?, NewOrder { id: 7, gift: false });
    Ok(())
}
