//! One type with every kind of node and every backend. The files in `stored/` hold its value.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::io::Write;

use serde::{Deserialize, Serialize};
use thrift::protocol::{
    TFieldIdentifier, TInputProtocol, TOutputProtocol, TSerializable, TStructIdentifier, TType,
};
use typeloom::java::*;
use typeloom::{
    BoxError, CustomSerializer, Either, ExecutionConfig, Row, RowKind, TypeInfo, TypeInfoFactory,
    Types, typetag,
};

#[derive(TypeInfo, Debug, PartialEq)]
#[allow(clippy::type_complexity, reason = "the nesting is what is stored")]
pub struct Everything {
    numbers: ((), bool, i8, i16, i32, i64, f32, f64, BigInteger, BigDecimal),
    rust_numbers: (u8, u16, u32, u64, u128, i128),
    texts: (String, Char, char, uuid::Uuid),
    times: (Date, SqlDate, SqlTime, SqlTimestamp, Instant, LocalDate, LocalTime, LocalDateTime),
    boxes: (
        BooleanValue,
        ByteValue,
        ShortValue,
        CharValue,
        IntValue,
        LongValue,
        FloatValue,
        DoubleValue,
        StringValue,
        NullValue,
    ),
    arrays: (Vec<u8>, Vec<i32>, Vec<Option<String>>, ObjectArray<i8>),
    list: List<i8>,
    set: BTreeSet<i8>,
    maps: (BTreeMap<String, i8>, BTreeMap<i8, Option<i8>>),
    options: (Option<Option<i8>>, Option<()>, Nullable<Option<i8>, 2>, ScalaOption<i8>),
    sides: (Either<i8, String>, ScalaEither<i8, String>, Result<i8, String>),
    case: Case,
    empty: Tuple0,
    #[type_info(factory = RowFields)]
    row: Row,
    level: Level,
    tree: Vec<Tree>,
    animals: Vec<Animal>,
    shapes: Vec<Box<dyn Shape>>,
    #[type_info(default, alias = "old")]
    serde_only: SerdeOnly,
    #[type_info(generic)]
    marked: (i8, String),
    #[type_info(custom)]
    custom: std::cell::Cell<u8>,
    avro: OwnSchema,
    protobuf: Message,
    thrift: Struct,
}

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(case_class)]
struct Case(i8);

#[derive(TypeInfo, Debug, PartialEq)]
enum Level {
    Low,
    High,
}

#[derive(TypeInfo, Debug, PartialEq)]
enum Tree {
    Leaf,
    One(Box<Tree>),
    Two(Box<Tree>, i8),
    Named { level: Level },
}

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(subclasses)]
enum Animal {
    Pet(Pet),
    Cat(Cat),
    #[type_info(unregistered)]
    Dog(Dog),
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Pet {
    age: i8,
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Cat {
    #[type_info(extends)]
    pet: Pet,
    lives: i8,
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Dog {
    #[type_info(extends)]
    pet: Pet,
}

#[typetag::serde]
trait Shape: Any + Debug {}

impl PartialEq for dyn Shape {
    fn eq(&self, other: &Self) -> bool {
        format!("{self:?}") == format!("{other:?}")
    }
}

#[derive(TypeInfo, Serialize, Deserialize, Debug)]
#[type_info(implements = Shape)]
struct Circle {
    radius: i8,
}

#[typetag::serde]
impl Shape for Circle {}

#[derive(Serialize, Deserialize, Debug, Default, PartialEq)]
struct SerdeOnly {
    bytes: Vec<u8>,
}

#[typetag::serde]
impl Shape for SerdeOnly {}

#[derive(apache_avro::AvroSchema, Serialize, Deserialize, Debug, PartialEq)]
struct OwnSchema {
    id: i64,
}

#[derive(prost::Message, PartialEq)]
struct Message {
    #[prost(int64, tag = "1")]
    id: i64,
}

#[derive(Debug, PartialEq)]
struct Struct(i32);

typeloom::impl_type_info!(protobuf: Message);
typeloom::impl_type_info!(thrift: Struct);

impl TSerializable for Struct {
    fn read_from_in_protocol(input: &mut dyn TInputProtocol) -> thrift::Result<Self> {
        input.read_struct_begin()?;
        let value = input.read_field_begin().and_then(|_| input.read_i32())?;
        input.read_field_begin().and_then(|_| input.read_struct_end()).map(|()| Self(value))
    }

    fn write_to_out_protocol(&self, output: &mut dyn TOutputProtocol) -> thrift::Result<()> {
        output.write_struct_begin(&TStructIdentifier::new("Struct"))?;
        output.write_field_begin(&TFieldIdentifier::new("value", TType::I32, 1))?;
        output
            .write_i32(self.0)
            .and_then(|()| output.write_field_stop())
            .and_then(|()| output.write_struct_end())
    }
}

struct RowFields;

impl TypeInfoFactory<Row> for RowFields {
    fn create_type_info(
        &self,
        _: &typeloom::FactoryContext<'_>,
    ) -> typeloom::Result<typeloom::TypeInformation> {
        Ok(Types::row_named([("kind", Types::int()), ("text", Types::string())]))
    }
}

struct CellByte;

impl CustomSerializer<std::cell::Cell<u8>> for CellByte {
    fn name(&self) -> &str {
        "cell"
    }

    fn version(&self) -> u32 {
        2
    }

    fn readable_versions(&self) -> Vec<u32> {
        vec![1]
    }

    fn serialize(&self, cell: &std::cell::Cell<u8>, out: &mut dyn Write) -> Result<(), BoxError> {
        Ok(out.write_all(&[cell.get()])?)
    }

    fn deserialize(&self, payload: &[u8], _: u32) -> Result<std::cell::Cell<u8>, BoxError> {
        Ok(u8::from_be_bytes(payload.try_into()?).into())
    }
}

pub fn everything() -> Everything {
    let instant = Instant::new(1_700_000_000, 123).unwrap();
    let local: LocalDateTime = "2024-02-29T12:30:00.000000001".parse().unwrap();
    Everything {
        numbers: ((), true, -1, -2, -3, -4, 0.5, -0.25, u128::MAX.into(), BigDecimal::new(-150, 2)),
        rust_numbers: (5, 6, 7, u64::MAX, u128::MAX, i128::MIN),
        texts: ("aя文😀".into(), Char(0x416), '😀', uuid::Uuid::from_u128(0x1234)),
        times: (
            Date(1),
            SqlDate(2),
            SqlTime(3),
            SqlTimestamp::new(instant).unwrap(),
            instant,
            local.date,
            local.time,
            local,
        ),
        boxes: (
            BooleanValue(true),
            ByteValue(1),
            ShortValue(2),
            CharValue(Char(3)),
            IntValue(4),
            LongValue(5),
            FloatValue(6.0),
            DoubleValue(7.0),
            StringValue("8".into()),
            NullValue,
        ),
        arrays: (vec![1, 255], vec![2], vec![None, Some("a".into())], ObjectArray(vec![3])),
        list: List(vec![1]),
        set: [2].into(),
        maps: ([("a".into(), 1)].into(), [(2, None)].into()),
        options: (Some(None), Some(()), Nullable(None), ScalaOption(Some(1))),
        sides: (Either::Left(1), ScalaEither(Either::Right("r".into())), Err("e".into())),
        case: Case(1),
        empty: Tuple0,
        row: Row::new([1.into(), typeloom::Value::Null]).with_kind(RowKind::Delete),
        level: Level::High,
        tree: vec![
            Tree::One(Tree::Two(Tree::Leaf.into(), 1).into()),
            Tree::Named { level: Level::Low },
        ],
        animals: vec![
            Animal::Pet(Pet { age: 1 }),
            Animal::Cat(Cat { pet: Pet { age: 2 }, lives: 9 }),
            Animal::Dog(Dog { pet: Pet { age: 3 } }),
        ],
        shapes: vec![Box::new(Circle { radius: 1 }), Box::new(SerdeOnly::default())],
        serde_only: SerdeOnly { bytes: vec![200; 40] },
        marked: (1, "m".into()),
        custom: 7.into(),
        avro: OwnSchema { id: 1 },
        protobuf: Message { id: 2 },
        thrift: Struct(3),
    }
}

/// A config for each format in which `Everything` is stored, with the name of its files. The first
/// is native.
pub fn configs() -> [(&'static str, ExecutionConfig); 4] {
    let mut base = ExecutionConfig::new();
    base.register_type_with_serializer(CellByte).register_type::<dyn Shape, Circle>();
    [
        ("native", base.clone()),
        ("msgpack", base.clone().enable_force_generic().clone()),
        ("avro", base.clone().enable_force_avro().clone()),
        ("flink-avro", base.clone().enable_force_avro().enable_flink_avro_encoding().clone()),
    ]
}

/// The one of the [`configs`] that has this name.
pub fn config_named(name: &str) -> ExecutionConfig {
    configs().into_iter().find(|(own, _)| *own == name).expect("a known name").1
}
