//! Derived structs, under Flink's snapshots with Kryo parts and under forced Kryo.

use std::collections::HashMap;
use std::fmt::Debug;

use serde::Deserialize;
use serde_json::json;
use typeloom::{Enum, Serializer, Snapshot, Struct, TypeInfo, Value};
use uuid::Uuid;

use super::Job;
use super::classes::Family;
use super::text::text;
use crate::flink::{Bytes, Flink};
use crate::random::Random;
use crate::report::{Outcome, Report, same_each};

const VALUES: usize = 50;

const CLASSES: &str = "
static class Item { private String sku; private int quantity; private Double discount; }
public static class Order { public long id; public List<Item> items; public String note; }
public static class Session {
    public UUID id; public Map<String, Long> counts; public HashMap<Integer, List<Item>> carts; }
public enum Unit { Celsius, Kelvin }
public static class Place { public String city; public short floor; }
public static class Reading {
    public long time; public double value; public boolean valid; public Integer sensor;
    public Unit unit; public Place place; public int[] history; public byte[] raw; }
";

const TYPES: [&str; 3] = [
    "return Types.POJO(Order.class);",
    "return Types.POJO(F0.Session.class);",
    "config.setForceKryo(true); return Types.POJO(F0.Reading.class);",
];

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "twins.Model$F0$Item")]
struct Item {
    sku: String,
    quantity: i32,
    discount: Option<f64>,
}

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "twins.Model$F0$Order")]
struct Order {
    id: i64,
    items: Vec<Item>,
    note: String,
}

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "twins.Model$F0$Session")]
struct Session {
    id: Uuid,
    counts: HashMap<String, i64>,
    carts: HashMap<i32, Vec<Item>>,
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
#[type_info(name = "twins.Model$F0$Unit")]
enum Unit {
    Celsius,
    Kelvin,
}

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "twins.Model$F0$Place")]
struct Place {
    city: String,
    floor: i16,
}

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "twins.Model$F0$Reading")]
struct Reading {
    time: i64,
    value: f64,
    valid: bool,
    sensor: Option<i32>,
    unit: Unit,
    place: Option<Place>,
    history: Vec<i32>,
    raw: Vec<u8>,
}

trait Twin: TypeInfo + Debug + PartialEq {
    fn random(random: &mut Random) -> Self;

    /// The Java object that this value stands for.
    fn java(&self) -> Value;
}

fn object<const N: usize>(class: &str, fields: [(&str, Value); N]) -> Value {
    Struct::new(format!("twins.Model$F0${class}"), fields).into()
}

fn list(items: &[Item]) -> Value {
    Value::List(items.iter().map(Item::java).collect())
}

impl Twin for Item {
    fn random(random: &mut Random) -> Self {
        let discount = random.one_in(2).then(|| random.signed(16) as f64 / 8.0);
        Self { sku: random.string(), quantity: random.signed(32) as i32, discount }
    }

    fn java(&self) -> Value {
        let Self { sku, quantity, discount } = self;
        object(
            "Item",
            [
                ("sku", sku.clone().into()),
                ("quantity", (*quantity).into()),
                ("discount", (*discount).into()),
            ],
        )
    }
}

impl Twin for Order {
    fn random(random: &mut Random) -> Self {
        let items = random.several(0..=4, Item::random);
        Self { id: random.signed(64), items, note: random.string() }
    }

    fn java(&self) -> Value {
        let Self { id, items, note } = self;
        object(
            "Order",
            [("id", (*id).into()), ("items", list(items)), ("note", note.clone().into())],
        )
    }
}

impl Twin for Session {
    fn random(random: &mut Random) -> Self {
        let counts = random.several(0..=4, |random| (random.string(), random.signed(64)));
        let carts = random.several(0..=2, |random| {
            (random.signed(32) as i32, random.several(0..=2, Item::random))
        });
        Self {
            id: Uuid::from_u64_pair(random.signed(64) as u64, random.signed(64) as u64),
            counts: counts.into_iter().collect(),
            carts: carts.into_iter().collect(),
        }
    }

    fn java(&self) -> Value {
        let counts = self.counts.iter().map(|(key, &count)| (key.clone().into(), count.into()));
        let carts = self.carts.iter().map(|(&key, items)| (key.into(), list(items)));
        object(
            "Session",
            [
                ("id", Value::Uuid(self.id.as_u128())),
                ("counts", Value::Map(counts.collect())),
                ("carts", Value::Map(carts.collect())),
            ],
        )
    }
}

impl Twin for Reading {
    fn random(random: &mut Random) -> Self {
        Self {
            time: random.signed(64),
            value: random.signed(32) as f64 / 8.0,
            valid: random.one_in(2),
            sensor: random.one_in(2).then(|| random.signed(32) as i32),
            unit: random.pick(&[Unit::Celsius, Unit::Kelvin]),
            place: (!random.one_in(4))
                .then(|| Place { city: random.string(), floor: random.signed(16) as i16 }),
            history: random.several(0..=4, |random| random.signed(32) as i32),
            raw: random.bytes(0..=4),
        }
    }

    fn java(&self) -> Value {
        let place = self.place.as_ref().map(|Place { city, floor }| {
            object("Place", [("city", city.clone().into()), ("floor", (*floor).into())])
        });
        let history = Value::List(self.history.iter().map(|&past| past.into()).collect());
        object(
            "Reading",
            [
                ("time", self.time.into()),
                ("value", self.value.into()),
                ("valid", self.valid.into()),
                ("sensor", self.sensor.into()),
                ("unit", Enum::constant("twins.Model$F0$Unit", &format!("{:?}", self.unit)).into()),
                ("place", place.into()),
                ("history", typeloom::Instance::new("[I", history).into()),
                ("raw", self.raw.clone().into()),
            ],
        )
    }
}

#[derive(Deserialize)]
struct Rewritten {
    meanings: Vec<String>,
    records: Vec<Bytes>,
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    let mut families =
        TYPES.map(|text| Family { declarations: String::new(), information: text.into() });
    families[0].declarations = CLASSES.into();
    let job = &mut Job::compile(flink, &families)?;
    report.case("typed-list", TYPES[0], check_shared::<Order>(job, 0, random));
    report.case("typed-maps", TYPES[1], check_shared::<Session>(job, 1, random));
    report.case("forced", TYPES[2], check_forced::<Reading>(job, 2, random));
    Ok(())
}

fn check_shared<T: Twin>(job: &mut Job, family: usize, random: &mut Random) -> Outcome {
    let (snapshot, _) = job.write(family, 0, 0)?;
    let ours = job.config.create_serializer_for::<T>(&snapshot)?;
    exchange(job, family, &snapshot, &ours, &random.several(VALUES..=VALUES, T::random))?;
    Ok(())
}

fn check_forced<T: Twin>(job: &mut Job, family: usize, random: &mut Random) -> Outcome {
    let (snapshot, _) = job.write(family, 0, 0)?;
    let ours = job.config.clone().force_backend("kryo").create_serializer::<T>()?;
    let values = random.several(VALUES..=VALUES, T::random);
    let flinks = exchange(job, family, &snapshot, &ours, &values)?;
    same_each("records", &Bytes::write_each(&ours, &values)?, &flinks)
}

/// Has Flink read our records and write them again, then restores those. Returns Flink's records.
fn exchange<T: Twin>(
    job: &mut Job,
    family: usize,
    snapshot: &Snapshot,
    ours: &Serializer<T>,
    values: &[T],
) -> Outcome<Vec<Bytes>> {
    let (twin, records) = (&job.twins[family], Bytes::write_each(ours, values)?);
    let answer: Rewritten =
        job.flink.ask(json!({"ask": "kryo-rewrite", "twin": twin, "records": records}))?;
    let meant: Vec<_> = values.iter().map(|value| text(&value.java())).collect();
    same_each("values", &meant, &answer.meanings)?;
    let reader = job.config.restore::<T>(snapshot)?;
    let restored = Bytes::read_each(&answer.records, |record| reader.deserialize(record))?;
    same_each("restored values", values, &restored)?;
    Ok(answer.records)
}
