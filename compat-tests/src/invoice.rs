//! A type that has a number for each field, and each of Protobuf's forms.

use std::collections::BTreeMap;

use typeloom::TypeInfo;
use typeloom::java::Instant;

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "shop.Invoice")]
pub struct Invoice {
    #[type_info(number = 1, alias = "number")]
    id: u64,
    #[type_info(number = 2)]
    note: Option<String>,
    #[type_info(number = 3)]
    sent: Option<Instant>,
    #[type_info(number = 4)]
    cents: Vec<Vec<i16>>,
    #[type_info(number = 5)]
    weights: Vec<f32>,
    #[type_info(number = 6)]
    states: BTreeMap<String, State>,
    #[type_info(number = 20)]
    signatures: BTreeMap<(i32, bool), Vec<u8>>,
    #[type_info(number = 21)]
    parts: Vec<Invoice>,
    payment: Option<Payment>,
}

#[derive(TypeInfo, Debug, PartialEq)]
enum State {
    #[type_info(number = 0)]
    Open,
    #[type_info(number = 7)]
    PaidInFull,
}

#[derive(TypeInfo, Debug, PartialEq)]
enum Payment {
    #[type_info(number = 10)]
    Cash,
    #[type_info(number = 11)]
    Points(u32),
    #[type_info(number = 12)]
    Card {
        #[type_info(number = 1)]
        last_digits: String,
    },
}

pub fn invoice() -> Invoice {
    let part = |payment| Invoice {
        id: 0,
        note: None,
        sent: None,
        cents: vec![],
        weights: vec![],
        states: BTreeMap::new(),
        signatures: BTreeMap::new(),
        parts: vec![],
        payment,
    };
    Invoice {
        id: u64::MAX,
        note: Some("é".into()),
        sent: Instant::new(1_700_000_000, 5),
        cents: vec![vec![-1, 300], vec![]],
        weights: vec![0.5, -2.0],
        states: [("a".into(), State::Open), ("b".into(), State::PaidInFull)].into(),
        signatures: [((0, true), vec![0, 255])].into(),
        parts: vec![part(None), part(Some(Payment::Cash)), part(Some(Payment::Points(0)))],
        payment: Some(Payment::Card { last_digits: "0042".into() }),
    }
}
