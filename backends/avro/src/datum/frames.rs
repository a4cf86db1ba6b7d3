//! Describes Avro's layout as frames, so that values are written and read by steps instead of by
//! the interpreter.

use std::sync::Arc;

use typeloom_core::Result;
use typeloom_core::backend::{
    Blocks, Carrier, FieldFrame, Format, Frame, Layout, Leaf, Reader, Site, Source, Tags, Target,
    Writer, bytes_of,
};
use typeloom_core::descriptor::{Basic, Id, Kind};
use typeloom_core::java::BigInteger;

use super::{Dialect, Walk, WriterType, are_symbols, has_branches, holds_branch, logical};
use crate::schema::{Field, Logical, Schema, Ty, Type, is_wrapped, write_default};

/// The frames of one schema in one dialect. Each handle is a [`Ty`] of that schema.
#[derive(Clone)]
pub struct AvroFormat {
    pub schema: Arc<Schema>,
    pub dialect: Dialect,
    pub writer_type: WriterType,
}

impl Format for AvroFormat {
    fn root(&self) -> Ty {
        self.schema.root
    }

    fn frame(&self, site: Site<'_>) -> Option<Frame> {
        let Site { graph, id, layout, handle: ty, .. } = site;
        let node = &self.schema[ty];
        let blocks = || Arc::new(self.dialect);
        Some(match (&graph[id].kind, layout, &node.ty) {
            (&Kind::Option(inner), _, Type::Union(branches)) if !is_wrapped(graph, inner) => {
                let none = self.index(self.schema.null_among(branches)?)?;
                let inner = graph.past_nullable(inner);
                // The variants inside an Option are branches of the same union as its null.
                let (some, inner) = if has_branches(graph, inner) {
                    (Vec::new(), ty)
                } else {
                    self.usual_branch(&graph[inner].kind, branches)?
                };
                Frame::Option(Tags::marks([none, some]), inner)
            }
            (kind, Layout::Scalar(_), Type::Union(branches)) => {
                let (index, branch) = self.usual_branch(kind, branches)?;
                Frame::Behind(index, branch)
            }
            (Kind::Enum(all), _, Type::Union(branches)) if all.has_data() => {
                let variants =
                    self.schema.values(branches).enumerate().map(|(variant, (index, ty))| {
                        let fields = match &self.schema[ty].ty {
                            _ if holds_branch(graph, id, variant, &self.schema[ty]) => {
                                vec![FieldFrame::new(ty)]
                            }
                            Type::Record(fields) => self.fields(fields),
                            _ => return None,
                        };
                        Some((self.index(index)?, fields))
                    });
                Frame::variants(variants.collect::<Option<Vec<_>>>()?)
            }
            (Kind::Enum(_), _, Type::Enum { symbols, .. }) if are_symbols(graph, id, node) => {
                let symbol = |index| Some((self.index(index)?, Vec::new()));
                Frame::variants((0..symbols.len()).map(symbol).collect::<Option<Vec<_>>>()?)
            }
            (_, Layout::Record, Type::Record(fields)) => {
                Frame::record(Vec::new(), self.fields(fields))
            }
            (_, _, Type::Record(_) | Type::Union(_) | Type::Enum { .. }) => return None,
            (_, Layout::Items, &Type::Array(item)) => Frame::Items(blocks(), item),
            (_, Layout::Entries, _) => Frame::Entries(blocks(), self.schema.entry_types(node)?),
            (_, Layout::Bytes, Type::Bytes) => {
                let dialect = self.dialect;
                let write =
                    move |bytes: &[u8], w: &mut Writer<'_>| dialect.put_bytes(bytes, w).ok();
                Frame::Leaf(Leaf::bytes(write, move |r| dialect.bytes(r).ok()))
            }
            (_, Layout::Scalar(basic), _) => Frame::Leaf(match self.dialect {
                Dialect::Standard => self.leaf::<false>(ty, basic),
                Dialect::Flink => self.leaf::<true>(ty, basic),
            }),
            _ => return None,
        })
    }

    fn write_at(&self, ty: Ty, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        self.walk().write(ty, source, w)
    }

    fn read_at(&self, ty: Ty, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        self.walk().read(ty, target, r)
    }
}

/// Returns the dialect as a compile-time constant, so that leaves do not branch on it.
const fn dialect<const IS_FLINKS: bool>() -> Dialect {
    if IS_FLINKS { Dialect::Flink } else { Dialect::Standard }
}

impl AvroFormat {
    fn walk(&self) -> Walk<'_> {
        Walk { schema: &self.schema, dialect: self.dialect, writer_type: self.writer_type }
    }

    fn index(&self, index: usize) -> Option<Vec<u8>> {
        bytes_of(|w| self.dialect.put_index(index, w))
    }

    /// Returns the encoded index and the type of the only non-null branch. A time may be followed
    /// by a `bytes` branch for the rare values that it cannot hold, which is left to the
    /// interpreter.
    fn usual_branch(&self, kind: &Kind<Id>, branches: &[Ty]) -> Option<(Vec<u8>, Ty)> {
        let is_time = |ty: Ty| {
            self.schema[ty].logical.is_some()
                && matches!(self.schema[ty].ty, Type::Int | Type::Long)
        };
        let (index, ty) = match (kind, &Vec::from_iter(self.schema.values(branches))[..]) {
            (_, &[only]) => only,
            (Kind::Basic(_), &[time, (_, rest)])
                if is_time(time.1) && matches!(self.schema[rest].ty, Type::Bytes) =>
            {
                time
            }
            _ => return None,
        };
        Some((self.index(index)?, ty))
    }

    fn fields(&self, fields: &[Field]) -> Vec<FieldFrame> {
        let frame = |field: &Field| {
            let bytes =
                |json| bytes_of(|w| write_default(&self.schema, self.dialect, field.ty, json, w));
            let mut frame = FieldFrame::new(field.ty);
            frame.default = field.default.as_ref().and_then(bytes);
            frame
        };
        fields.iter().map(frame).collect()
    }

    /// Builds the leaf for values of `basic` under `ty`. `F` is true for Flink's dialect.
    fn leaf<const F: bool>(&self, ty: Ty, basic: Basic) -> Leaf {
        let node = &self.schema[ty];
        let is_int = matches!(node.ty, Type::Int);
        match (&node.ty, node.logical, basic) {
            (Type::Boolean, _, Basic::Boolean) => Leaf::new(
                |&value: &bool, w| w.put(&[value.into()]).ok(),
                |r| Some(r.byte().ok()? != 0),
            ),
            (Type::Float, _, Basic::Float) => Leaf::new(
                #[inline(always)]
                |value: &f32, w| dialect::<F>().put_float(value.to_le_bytes(), w).ok(),
                |r| dialect::<F>().float(r).ok().map(f32::from_le_bytes),
            ),
            (Type::Double, _, Basic::Double) => Leaf::new(
                #[inline(always)]
                |value: &f64, w| dialect::<F>().put_float(value.to_le_bytes(), w).ok(),
                |r| dialect::<F>().float(r).ok().map(f64::from_le_bytes),
            ),
            (Type::String, None, Basic::String) => Leaf::text(
                #[inline(always)]
                |text, w| {
                    dialect::<F>().put_index(text.len(), w).and_then(|()| w.put_utf8(text)).ok()
                },
                #[inline(always)]
                |r| dialect::<F>().bytes(r).ok(),
            ),
            (Type::Int | Type::Long, _, Basic::Byte) => integer::<F, i8>(is_int),
            (Type::Int | Type::Long, _, Basic::Short) => integer::<F, i16>(is_int),
            (Type::Int | Type::Long, _, Basic::Int) => integer::<F, i32>(is_int),
            (Type::Int | Type::Long, _, Basic::Long) => integer::<F, i64>(is_int),
            (Type::Int | Type::Long, _, Basic::U8) => integer::<F, u8>(is_int),
            (Type::Int | Type::Long, _, Basic::U16) => integer::<F, u16>(is_int),
            (Type::Int | Type::Long, _, Basic::U32) => integer::<F, u32>(is_int),
            (Type::Int | Type::Long, _, Basic::U64) => integer::<F, u64>(is_int),
            (_, Some(Logical::Date), Basic::LocalDate) => {
                counted::<F, _>(is_int, |date| Some(logical::days_of(date)), logical::date_of)
            }
            (_, Some(Logical::Timestamp(unit)), Basic::Instant) => counted::<F, _>(
                is_int,
                move |time| logical::count_of_instant(time, unit),
                move |count| logical::instant_of(count, unit),
            ),
            (
                _,
                Some(Logical::Timestamp(unit) | Logical::LocalTimestamp(unit)),
                Basic::LocalDateTime,
            ) => counted::<F, _>(
                is_int,
                move |time| logical::count_of_local(time, unit),
                move |count| logical::local_of(count, unit),
            ),
            (Type::Bytes, Some(Logical::Decimal { precision, scale }), Basic::BigDecimal) => {
                Leaf::new(
                    move |number, w| {
                        logical::with_unscaled(number, precision, scale, |bytes| {
                            dialect::<F>().put_bytes(bytes, w).ok()
                        })?
                    },
                    move |r| logical::decimal_of(dialect::<F>().bytes(r).ok()?, scale),
                )
            }
            (Type::Bytes, Some(Logical::Decimal { precision, scale: 0 }), Basic::U64) => Leaf::new(
                move |&number: &u64, w| {
                    logical::with_digits(number.into(), precision, |bytes| {
                        dialect::<F>().put_bytes(bytes, w).ok()
                    })?
                },
                |r| {
                    BigInteger::from_be_bytes(dialect::<F>().bytes(r).ok()?)
                        .to_i128()?
                        .try_into()
                        .ok()
                },
            ),
            (Type::Bytes, Some(Logical::BigDecimal), Basic::BigDecimal) => Leaf::new(
                |number, w| {
                    logical::put_big_decimal(number, |len, w| dialect::<F>().put_index(len, w), w)
                        .ok()
                },
                |r| logical::big_decimal_of(dialect::<F>().bytes(r).ok()?),
            ),
            _ => {
                let (writing, reading) = (self.clone(), self.clone());
                Leaf::scalar(
                    basic,
                    move |scalar, w| {
                        writing.walk().write_scalar(&writing.schema[ty], scalar, w).ok()
                    },
                    move |basic, r| reading.walk().take_scalar(&reading.schema[ty], basic, r).ok(),
                )
            }
        }
    }
}

fn integer<const F: bool, T: Carrier + Copy + TryFrom<i64> + TryInto<i64>>(is_int: bool) -> Leaf {
    counted::<F, T>(is_int, |&value| value.try_into().ok(), |count| count.try_into().ok())
}

/// Builds the leaf for a value that is stored as an int or a long.
fn counted<const F: bool, T: Carrier>(
    is_int: bool,
    to_count: impl Fn(&T) -> Option<i64> + Send + Sync + 'static,
    from_count: impl Fn(i64) -> Option<T> + Send + Sync + 'static,
) -> Leaf {
    if is_int {
        return Leaf::new(
            #[inline(always)]
            move |value, w| dialect::<F>().put_int(to_count(value)?, w).ok(),
            #[inline(always)]
            move |r| from_count(dialect::<F>().int(r).ok()?.into()),
        );
    }
    Leaf::new(
        #[inline(always)]
        move |value, w| dialect::<F>().put_long(to_count(value)?, w).ok(),
        #[inline(always)]
        move |r| from_count(dialect::<F>().long(r).ok()?),
    )
}

impl Blocks for Dialect {
    fn write_start(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        self.put_count(len, w).ok()
    }

    fn write_end(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        if len == 0 { Some(()) } else { self.put_count(0, w).ok() }
    }

    fn read_start(&self, r: &mut Reader<'_>) -> Option<usize> {
        self.count(r).ok()
    }

    fn read_next(&self, r: &mut Reader<'_>) -> Option<usize> {
        self.count(r).ok()
    }
}
