//! More record shapes that are common in services, beyond those in `workloads`: unsigned numbers,
//! many numbers, deep nesting and database rows.

use chrono::{DateTime, Utc};
use rand::RngExt;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use typeloom::TypeInfo;

use crate::workloads::{Action, Address, Seeded, Step};

macro_rules! records {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, TypeInfo, Serialize, Deserialize)]
        $item
    )*};
}

/// Declares a struct of numbers, and a `Seeded` method that generates a random one.
macro_rules! numbers {
    ($name:ident, $draw:ident: $($int:ident $long:ident $double:ident,)*) => {
        for_all! {
            ForyStruct pub struct $name { $(pub $int: i32, pub $long: i64, pub $double: f64,)* }
        }

        impl $name {
            /// The name and the Avro type of each field.
            pub const FIELDS: &[(&str, &str)] = &[$(
                (stringify!($int), "int"), (stringify!($long), "long"), (stringify!($double), "double"),
            )*];
        }

        impl Seeded {
            pub fn $draw(&mut self) -> $name {
                $name {$(
                    $int: self.0.random_range(0..100_000),
                    $long: self.millis(),
                    $double: self.0.random(),
                )*}
            }
        }
    };
}

numbers!(Nine, nine: count0 time0 mean0, count1 time1 mean1, count2 time2 mean2,);
numbers!(Thirty, thirty:
    count0 time0 mean0, count1 time1 mean1, count2 time2 mean2, count3 time3 mean3,
    count4 time4 mean4, count5 time5 mean5, count6 time6 mean6, count7 time7 mean7,
    count8 time8 mean8, count9 time9 mean9,
);

/// A row of a change stream, in which every column may be null.
macro_rules! change {
    (
        texts: $($text:ident)*;
        longs: $($long:ident)*;
        flags: $($flag:ident)*;
        times: $($time:ident)*;
        amounts: $($amount:ident)*;
    ) => {
        records! {
            #[derive(Default)]
            pub struct Change {
                $($text: Option<String>,)*
                $($long: Option<i64>,)*
                $($flag: Option<bool>,)*
                $(
                    #[serde(with = "chrono::serde::ts_microseconds_option")]
                    #[type_info(ignore_serde)]
                    $time: Option<DateTime<Utc>>,
                )*
                $($amount: Option<Decimal>,)*
            }
        }

        for_all! {
            // `Change` with plain numbers, for the peers that support neither times nor decimals.
            ForyStruct pub struct PlainChange {
                $($text: Option<String>,)*
                $($long: Option<i64>,)*
                $($flag: Option<bool>,)*
                $($time: Option<i64>,)*
                $($amount: Option<i64>,)*
            }
        }

        impl From<Change> for PlainChange {
            fn from(change: Change) -> Self {
                Self {
                    $($text: change.$text,)*
                    $($long: change.$long,)*
                    $($flag: change.$flag,)*
                    $($time: change.$time.map(|time| time.timestamp_micros()),)*
                    $($amount: change.$amount.map(|amount| amount.mantissa() as i64),)*
                }
            }
        }

        impl Change {
            /// The name of each field, and the Avro type of its values.
            pub const FIELDS: &[(&str, &str)] = &[
                $((stringify!($text), r#""string""#),)*
                $((stringify!($long), r#""long""#),)*
                $((stringify!($flag), r#""boolean""#),)*
                $((stringify!($time), r#"{"type": "long", "logicalType": "timestamp-micros"}"#),)*
                $((stringify!($amount), r#"{"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2}"#),)*
            ];
        }

        impl Seeded {
            pub fn change(&mut self) -> Change {
                Change {
                    $($text: self.maybe(0.8, |seeded| seeded.word(3..=20)),)*
                    $($long: self.maybe(0.8, |seeded| seeded.0.random_range(0..10_000_000)),)*
                    $($flag: self.maybe(0.8, |seeded| seeded.0.random()),)*
                    $($time: self.maybe(0.8, Self::millis).and_then(DateTime::from_timestamp_millis),)*
                    $($amount: self.maybe(0.8, |seeded| Decimal::new(seeded.0.random_range(0..10_000_000), 2)),)*
                }
            }
        }
    };
}

change! {
    texts: status currency country city street coupon channel note;
    longs: id customer store warehouse carrier quantity version;
    flags: gift express deleted;
    times: created updated paid shipped;
    amounts: net tax shipping total;
}

records! {
    pub struct WebLog {
        host: String,
        path: String,
        referrer: Option<String>,
        address: u32,
        port: u16,
        version: u8,
        status: u16,
        size: u64,
        time: u64,
    }

    pub struct Session {
        id: i64,
        visitor: Visitor,
        pages: Vec<Page>,
    }

    pub struct Visitor {
        name: Option<String>,
        address: Option<Address>,
    }

    pub struct Page {
        action: Action,
        seconds: Option<i32>,
        step: Step,
    }

    pub struct Trip {
        session: Session,
        start: (f64, f64),
        stops: Vec<(String, Option<i32>)>,
    }
}

for_all! {
    ForyStruct pub struct Mesh {
        triangles: Vec<Triangle>,
    }

    ForyStruct pub struct Triangle {
        a: Point,
        b: Point,
        c: Point,
        normal: Point,
    }

    ForyStruct pub struct Point {
        x: f32,
        y: f32,
        z: f32,
    }

    ForyStruct pub struct Counts {
        rows: Vec<Vec<i32>>,
    }

    ForyStruct pub struct Nines {
        all: Vec<Nine>,
    }
}

impl Seeded {
    pub fn web_log(&mut self) -> WebLog {
        WebLog {
            host: self.word(6..=20),
            path: self.word(4..=46),
            referrer: self.maybe(0.5, |seeded| seeded.word(10..=40)),
            address: self.0.random(),
            port: self.0.random(),
            version: self.0.random_range(1..=3),
            status: [200, 200, 200, 304, 404, 500][self.0.random_range(0..6)],
            size: self.0.random_range(0..1_000_000),
            time: self.millis().unsigned_abs(),
        }
    }

    fn point(&mut self) -> Point {
        Point { x: self.0.random(), y: self.0.random(), z: self.0.random() }
    }

    pub fn mesh(&mut self) -> Mesh {
        let triangle = |seeded: &mut Self| {
            let [a, b, c, normal] = [(); 4].map(|()| seeded.point());
            Triangle { a, b, c, normal }
        };
        Mesh { triangles: self.many(10..=30, triangle) }
    }

    pub fn session(&mut self) -> Session {
        let address = |seeded: &mut Self| Address {
            city: seeded.word(4..=12),
            zip: seeded.0.random_range(0..99_999),
        };
        let visitor = Visitor {
            name: self.maybe(0.7, |seeded| seeded.word(5..=16)),
            address: self.maybe(0.7, address),
        };
        let actions = [Action::View, Action::AddToCart, Action::Purchase, Action::Refund];
        let steps = self.visit().steps.into_iter().filter(|step| *step != Step::Leave);
        let pages = steps.map(|step| Page {
            action: actions[self.0.random_range(0..actions.len())].clone(),
            seconds: self.maybe(0.5, |seeded| seeded.0.random_range(0..600)),
            step,
        });
        Session { pages: pages.collect(), id: self.0.random(), visitor }
    }

    pub fn trip(&mut self) -> Trip {
        let stop = |seeded: &mut Self| {
            (seeded.word(4..=12), seeded.maybe(0.5, |seeded| seeded.0.random_range(0..600)))
        };
        Trip { session: self.session(), start: self.0.random(), stops: self.many(1..=5, stop) }
    }

    pub fn nines(&mut self) -> Nines {
        Nines { all: self.many(1000..=1000, Self::nine) }
    }

    pub fn counts(&mut self) -> Counts {
        let row = |seeded: &mut Self| seeded.many(4..=24, |seeded| seeded.0.random_range(0..200));
        Counts { rows: self.many(4..=12, row) }
    }
}
