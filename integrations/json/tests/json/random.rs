//! Seeded types of every backend, and values of any type.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value as Json, json};
use typeloom::backend::Scalar;
use typeloom::descriptor::{Basic, Field, Graph, Id, Kind, Style};
use typeloom::{Enum, Row, RowKind, Struct, TypeInformation, Types, Value};

/// The texts of leaves. Each type takes those that it can parse, so that values of two types often
/// look alike.
const TEXTS: &str = "0 1 -7 0.1 0.5 1.50 -0.0 0.0000001 1e15 1e16 3.4e38 9007199254740993 \
    -9223372036854775808 18446744073709551615 123456789012345678901234 NaN -Infinity true false A B \
    test null é $some 12:30:00 2024-02-29 2024-02-29T12:30:00 2024-02-29T12:30:00Z \
    1969-12-31T23:59:59.999999999Z 123e4567-e89b-12d3-a456-426614174000";

pub struct Random {
    rng: StdRng,
    names: usize,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self { rng: StdRng::seed_from_u64(seed), names: 0 }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.rng.random_range(0..bound)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn several<T>(&mut self, least: usize, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..least + self.below(3)).map(|_| item(self)).collect()
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("N{}", self.names)
    }

    /// Few names, so that two records often have the same.
    fn fields<T>(&mut self, ty: impl FnMut(&mut Self) -> T) -> Vec<(&'static str, T)> {
        ["a", "b", "c"].into_iter().zip(self.several(1, ty)).collect()
    }

    pub fn pojo(&mut self, depth: usize) -> TypeInformation {
        Types::pojo(&self.name(), self.fields(|this| this.native_type(depth)))
    }

    pub fn native_type(&mut self, depth: usize) -> TypeInformation {
        let part = |this: &mut Self| this.native_type(depth - 1);
        match self.below(if depth == 0 { 5 } else { 22 }) {
            0 | 1 => TypeInformation::compose(Kind::Basic(self.pick(Basic::ALL))),
            2 => self.pick(&[Types::string(), Types::void(), Types::array(Types::byte())]),
            3 => TypeInformation::compose(Kind::Basic(self.pick(&[Basic::NullValue, Basic::Long]))),
            4 => Types::enumeration(&self.name(), ["A", "B"]),
            5 | 6 => Types::option(part(self)),
            7..=9 => TypeInformation::compose(Kind::ScalaOption(part(self))),
            10 => Types::nullable(part(self), 0),
            11 => Types::list(part(self)),
            12 => Types::object_array(part(self)),
            13 => Types::map(part(self), part(self)),
            14 => Types::either(part(self), part(self)),
            15 => Types::tuple(self.several(0, part)),
            16 => Types::row(self.several(0, part)),
            17 => Types::case_class(&self.name(), self.fields(part)),
            18 => {
                let variant =
                    |this: &mut Self| (this.name(), Field::positional(this.several(0, part)));
                TypeInformation::compose(Kind::enumeration(self.name(), self.several(1, variant)))
            }
            19 => {
                let base = self.pojo(depth - 1);
                TypeInformation::compose(Kind::hierarchy(base, vec![self.pojo(depth - 1)], vec![]))
            }
            _ => self.pojo(depth - 1),
        }
    }

    /// A type around serde-only parts.
    pub fn serde_only_type(&mut self) -> TypeInformation {
        let mut ty = Types::generic("Settings");
        for _ in 0..self.below(4) {
            ty = match self.below(4) {
                0 => Types::option(ty),
                1 => TypeInformation::compose(Kind::ScalaOption(ty)),
                2 => Types::list(ty),
                _ => Types::pojo(&self.name(), [("a", ty)]),
            };
        }
        ty
    }

    pub fn avro_union(&mut self, depth: usize) -> Json {
        let mut branches = self.several(2, |this| this.avro_branch(depth));
        // A union has each type once, unless the type has a name.
        let mut seen = std::collections::HashSet::new();
        branches.retain(|branch| {
            seen.insert(branch.get("name").unwrap_or(&branch["type"]).to_string())
        });
        branches.into()
    }

    fn avro_branch(&mut self, depth: usize) -> Json {
        let part = |this: &mut Self| match this.below(2) {
            0 => this.avro_union(depth - 1),
            _ => this.avro_branch(depth - 1),
        };
        let primitives = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"];
        let logical = [("int", "date"), ("long", "timestamp-micros"), ("string", "uuid")];
        match self.below(if depth == 0 { 10 } else { 18 }) {
            0..5 => json!({"type": self.pick(&primitives)}),
            5 => {
                let (ty, logical) = self.pick(&logical);
                json!({"type": ty, "logicalType": logical})
            }
            6 => json!({"type": "bytes", "logicalType": "decimal", "precision": 20, "scale": 2}),
            7 => json!({"type": "fixed", "name": self.name(), "size": 3}),
            8 => {
                json!({"type": "fixed", "name": self.name(), "size": 12, "logicalType": "duration"})
            }
            9 => {
                json!({"type": "enum", "name": self.name(), "symbols": ["A", self.pick(&["B", "NaN"])]})
            }
            10 | 11 => json!({"type": "array", "items": part(self)}),
            12 | 13 => json!({"type": "map", "values": part(self)}),
            _ => {
                let fields = self.fields(part).into_iter();
                let fields =
                    Vec::from_iter(fields.map(|(name, ty)| json!({"name": name, "type": ty})));
                json!({"type": "record", "name": self.name(), "fields": fields})
            }
        }
    }

    pub fn sql_row(&mut self, depth: usize) -> String {
        let columns = self.fields(|this| this.sql_type(depth)).into_iter();
        format!(
            "ROW<{}>",
            Vec::from_iter(columns.map(|(name, ty)| format!("{name} {ty}"))).join(", ")
        )
    }

    fn sql_type(&mut self, depth: usize) -> String {
        let leaves = "BOOLEAN TINYINT INT BIGINT FLOAT DOUBLE DECIMAL(20,2) STRING BYTES DATE TIME(3) \
            TIMESTAMP(9) TIMESTAMP_LTZ(9) BITMAP";
        let ty = match self.below(if depth == 0 { 3 } else { 7 }) {
            0 => "VARIANT".into(),
            1 | 2 => self.pick(&Vec::from_iter(leaves.split(' '))).into(),
            3 => format!("ARRAY<{}>", self.sql_type(depth - 1)),
            4 => format!("MAP<{}, {}>", self.sql_type(depth - 1), self.sql_type(depth - 1)),
            5 => format!("MULTISET<{}>", self.sql_type(depth - 1)),
            _ => self.sql_row(depth - 1),
        };
        ty + self.pick(&["", "", " NOT NULL"])
    }

    /// A value that the type's serializer will often take. With `java_nulls`, a null may stand
    /// anywhere.
    pub fn value(&mut self, graph: &Graph, id: Id, java_nulls: bool) -> Value {
        let kind = &graph[id].kind;
        if self.below(5) == 0 && (java_nulls || matches!(kind, Kind::Option(_))) {
            return Value::Null;
        }
        let part = |this: &mut Self, id: &Id| this.value(graph, *id, java_nulls);
        let all = |this: &mut Self, fields: &[Field<Id>]| {
            Vec::from_iter(fields.iter().map(|field| part(this, &field.ty)))
        };
        match kind {
            Kind::Basic(basic) => self.leaf(*basic),
            Kind::Option(inner) => match part(self, inner) {
                none @ (Value::Null | Value::Option(_)) if graph.has_own_null(*inner) => {
                    Value::Option(Some(none.into()))
                }
                value => value,
            },
            Kind::Nullable { inner, .. } => part(self, inner),
            Kind::ScalaOption(_) if self.below(4) == 0 => Value::Option(None),
            Kind::ScalaOption(inner) => Value::Option(Some(part(self, inner).into())),
            _ if graph.is_bytes(id) => self.bytes(),
            Kind::Set(element) => Value::List(Vec::from_iter([part(self, element)])),
            Kind::List(element) | Kind::Array { element, .. } => {
                Value::List(self.several(0, |this| part(this, element)))
            }
            Kind::Map { key, value } => Value::Map(Vec::from_iter(
                (0..self.below(2)).map(|_| (part(self, key), part(self, value))),
            )),
            Kind::Either { left, .. } if self.below(2) == 0 => Value::Left(part(self, left).into()),
            Kind::Either { right, .. } => Value::Right(part(self, right).into()),
            Kind::Record(record) => match (record.style, all(self, &record.fields)) {
                (Style::Pojo, values) => {
                    Struct::new(&record.name, record.fields.iter().map(|own| &own.name).zip(values))
                        .into()
                }
                (Style::Row, values) => Row::new(values).with_kind(self.pick(&RowKind::ALL)).into(),
                (_, values) => Value::Tuple(values),
            },
            Kind::Enum(choices) if choices.variants.is_empty() => Value::Null,
            Kind::Enum(choices) => {
                let variant = self.pick(&choices.variants);
                Enum::new(&variant.name, all(self, &variant.fields)).into()
            }
            Kind::Hierarchy(classes) => {
                let member = self.pick(&Vec::from_iter(classes.members()));
                part(self, member)
            }
            Kind::Foreign(foreign) => match &foreign.shape {
                Some(shape) => self.value(graph, *shape, false),
                None => self.document(kind.is_encoded_as("variant"), 2),
            },
            _ => panic!("no values for {kind:?}"),
        }
    }

    fn bytes(&mut self) -> Value {
        // In Base64, the first is `test`.
        Value::Bytes(self.pick(&[&[0xb5, 0xeb, 0x2d][..], &[1, 2, 3], &[]]).into())
    }

    fn leaf(&mut self, basic: Basic) -> Value {
        let parse = |text| Scalar::parse(basic.unboxed(), text).ok().map(Value::from_scalar);
        let values = Vec::from_iter(TEXTS.split(' ').filter_map(parse));
        if basic.unboxed() == Basic::Void { Value::Void } else { self.pick(&values) }
    }

    /// The value of a `VARIANT`, or else of a serde-only part.
    fn document(&mut self, is_variant: bool, depth: usize) -> Value {
        use Basic::{
            BigDecimal, Boolean, Double, Float, Instant, LocalDate, LocalDateTime, Long, U64,
        };
        let part = |this: &mut Self| this.document(is_variant, depth - 1);
        let basic = match self.below(if depth == 0 { 7 } else { 11 }) {
            0 if is_variant => Basic::Void,
            0 => return Value::Null,
            1 => return self.bytes(),
            2 | 3 if is_variant => self.pick(&[BigDecimal, LocalDate, LocalDateTime, Instant]),
            2..7 => self.pick(&[Boolean, Long, U64, Float, Double, Basic::String]),
            7 => return Value::List(self.several(0, part)),
            8 if !is_variant => return Value::Map(vec![(part(self), part(self))]),
            _ => {
                let key = self.pick(&["a", "$some", "$null", "$bytes", "$date", "$map"]);
                return Value::Map(vec![(key.into(), part(self))]);
            }
        };
        self.leaf(basic)
    }
}
