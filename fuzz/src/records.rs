//! Records, typed and dynamic.

use std::collections::{BTreeMap, VecDeque};

use typeloom::java::{BigDecimal, Instant, List, NullValue, Utf16String};
use typeloom::{Either, ErrorKind, ExecutionConfig, Serializer, Snapshot, TypeInfo, Value};
use typeloom_compat_tests::everything::{Everything, configs, everything};
use typeloom_compat_tests::vectors::{Case, record_cases, row_data_cases};

use crate::{Parser, config, limited};

/// A test type that, unlike `Everything`, is read and written entirely by compiled code.
#[derive(TypeInfo, Default)]
pub struct Compiled {
    texts: (Vec<String>, Option<String>, Utf16String, char),
    numbers: (Vec<f32>, Vec<i16>, [u64; 2], VecDeque<bool>, BigDecimal, Instant),
    #[type_info(list)]
    children: Vec<Compiled>,
    by_name: BTreeMap<String, Option<Option<i8>>>,
    nothing: (List<List<NullValue>>,),
    side: Option<Either<u8, Expression>>,
}

#[derive(TypeInfo)]
enum Expression {
    Number(f64),
    Sum { left: Box<Expression>, right: Box<Expression> },
}

pub fn compiled() -> Compiled {
    let number = |number| Box::new(Expression::Number(number));
    let texts = ["a", "ab ", "é ", "я, ", "文。", "😀"].map(|text| text.repeat(40));
    let mut compiled = Compiled {
        children: vec![Compiled::default()],
        by_name: [("a".into(), Some(None)), ("é".into(), None)].into(),
        nothing: (List(vec![List(vec![NullValue; 3])]),),
        side: Some(Either::Right(Expression::Sum { left: number(0.5), right: number(-0.0) })),
        ..Compiled::default()
    };
    (compiled.texts.0, compiled.numbers.0) = (texts.into(), vec![1.5; 20]);
    compiled
}

/// Reads the record at the start of `input` in every way, and asserts that the ways agree. Returns
/// whether the record is valid.
pub fn read<T: TypeInfo>(serializer: &Serializer<T>, input: &[u8]) -> bool {
    let (mut rest, mut skipped) = (input, input);
    let (read, skip) = (serializer.deserialize_next(&mut rest), serializer.skip(&mut skipped));
    let streamed = serializer.reader(input).next().is_some_and(|item| item.is_ok());
    let Ok(mut value) = read else {
        assert!(!streamed && rest.len() == input.len(), "a faulty record was taken");
        return false;
    };
    let record = skip.expect("what can be read can be skipped");
    assert_eq!(record.len(), input.len() - rest.len(), "skipping ends elsewhere");
    assert_eq!(streamed, !record.is_empty(), "a stream disagrees");

    // A value can have several encodings, but what typeloom writes must survive a round trip.
    let write = |value: &T| serializer.to_bytes(value);
    let written = match write(&value) {
        Err(error) if error.kind() == ErrorKind::LimitExceeded => return true,
        // As in Java, an Avro decimal's precision is enforced only on writing.
        Err(error) if error.message().contains("type cannot hold") => return true,
        // As in Flink, a null is read even where SQL says `NOT NULL`.
        Err(error) if error.message().contains("says NOT NULL") => return true,
        written => written.expect("what was read can be written"),
    };
    let again = serializer.deserialize(&written).expect("what was written can be read");
    let rewritten = write(&again).expect("a record");
    // A `VARIANT` numbers its keys in the order in which they come, and is read in sorted order.
    let has_variant = || serializer.snapshot().to_json().contains("VARIANT");
    if rewritten != written && (rewritten.len() != written.len() || !has_variant()) {
        panic!("a round trip changes {written:?} to {rewritten:?}");
    }
    serializer.deserialize_into(&mut value, &mut &*input).expect("it was read before");
    assert_eq!(write(&value).expect("a record"), written, "reusing a value changes the record");
    true
}

/// Fuzzes records of `T` under `config`, read both as `T` and as dynamic values.
pub fn of_type<T: TypeInfo>(config: ExecutionConfig, sample: &T) -> Parser {
    let config = limited(config);
    let typed = config.create_serializer::<T>().expect("a serializer");
    let dynamic = typed.snapshot().create_serializer(&config).expect("a serializer");
    Parser::new([typed.to_bytes(sample).expect("a record")], move |input| {
        let (as_type, _) = (read(&typed, input), read(&dynamic, input));
        as_type
    })
}

/// Fuzzes records of the type `Old`, restored as the type `New`.
fn restored<Old: TypeInfo, New: TypeInfo>(old: &ExecutionConfig, sample: &Old) -> Parser {
    let (old, [(_, new), ..]) = (old.create_serializer::<Old>().expect("a serializer"), configs());
    let restored = limited(new).restore::<New>(&old.snapshot()).expect("a compatible type");
    Parser::new([old.to_bytes(sample).expect("a record")], move |input| {
        restored.skip(&mut &*input).is_ok() & restored.deserialize_next(&mut &*input).is_ok()
    })
}

pub fn typed() -> Parser {
    #[derive(TypeInfo)]
    #[type_info(alias = "Compiled")]
    #[allow(dead_code, reason = "it is only read into")]
    struct Evolved {
        children: Vec<Evolved>,
        added: Option<i32>,
    }
    let [(_, native), (_, msgpack), ..] = configs();
    Parser::any_of([
        restored::<_, Evolved>(&native, &compiled()),
        restored::<_, Everything>(&msgpack, &everything()),
        of_type(native.clone(), &compiled().texts.0),
        of_type(native.clone(), &compiled()),
        of_type(native, &everything()),
        of_type(msgpack.clone(), &compiled()),
        of_type(msgpack, &everything()),
    ])
}

/// The serializer of a vector, and the start of its records.
pub fn vector(case: &Case) -> (Serializer<Value>, Vec<u8>) {
    let snapshot = Snapshot::from_flink(&case.bytes("snapshot.bin")).expect("a snapshot");
    let mut data = case.bytes("data.bin");
    data.truncate(2000);
    (snapshot.create_serializer(&config()).expect("a serializer"), data)
}

pub fn of_vector(case: &Case) -> Parser {
    let (serializer, data) = vector(case);
    let mut rest = &data[..];
    let records = std::iter::from_fn(|| serializer.skip(&mut rest).ok().map(<[u8]>::to_vec));
    let seeds: Vec<_> = records.take(4).collect();
    Parser::new(seeds, move |input| read(&serializer, input))
}

pub fn dynamic() -> Parser {
    Parser::any_of(record_cases().iter().chain(&row_data_cases()).map(of_vector))
}
