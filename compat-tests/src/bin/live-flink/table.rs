//! Flink SQL reads an Avro file with a conventional schema, and typeloom reads the copy it writes.

use std::fmt::Debug;

use serde::Deserialize;
use serde_json::json;
use typeloom::avro::{Avro, Compression};
use typeloom::java::{BigDecimal, Instant, LocalDate, LocalDateTime, LocalTime};
use typeloom::{ExecutionConfig, TypeInfo};

use crate::flink::{Bytes, Flink};
use crate::random::Random;
use crate::report::{Outcome, Report, same, same_each};

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(alias = "record")]
struct Sale {
    at: Instant,
    day: LocalDate,
    #[type_info(decimal(10, 2))]
    price: BigDecimal,
    time: LocalTime,
    units: u64,
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Millis {
    at: Instant,
    local: Option<LocalDateTime>,
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Micros {
    #[type_info(precision = 6)]
    at: Instant,
    #[type_info(precision = 6)]
    local: LocalDateTime,
}

#[derive(Deserialize)]
struct Answer {
    #[serde(rename = "type")]
    ty: String,
    rows: Vec<String>,
    bytes: Bytes,
}

pub fn run(flink: &mut Flink, _: &mut Random, report: &mut Report) -> Outcome {
    let local: LocalDateTime = "2024-02-29T12:34:56.789".parse()?;
    let at: Instant = "1969-12-31T23:59:59.001Z".parse()?;
    let sale =
        Sale { at, day: local.date, price: "-12.50".parse()?, time: local.time, units: u64::MAX };
    let ty = "ROW<`at` TIMESTAMP(3) NOT NULL, `day` DATE NOT NULL, `price` DECIMAL(10, 2) NOT NULL, \
              `time` TIME(3) NOT NULL, `units` DECIMAL(20, 0) NOT NULL> NOT NULL";
    let row = "+I[1969-12-31T23:59:59.001, 2024-02-29, -12.50, 12:34:56.789, 18446744073709551615]";
    report.case("file", ty, check_file(flink, sale, ty, row));

    let row = "+I[1969-12-31T23:59:59.001Z, 2024-02-29T12:34:56.789]";
    let ty = "ROW<`at` TIMESTAMP_LTZ(3) NOT NULL, `local` TIMESTAMP(3)> NOT NULL";
    report.case(
        "milliseconds",
        ty,
        check_message(flink, Millis { at, local: Some(local) }, ty, row),
    );
    let ty = "ROW<`at` TIMESTAMP_LTZ(6) NOT NULL, `local` TIMESTAMP(6) NOT NULL> NOT NULL";
    report.case("microseconds", ty, check_message(flink, Micros { at, local }, ty, row));
    Ok(())
}

fn conventional<T: TypeInfo>() -> typeloom::Result<Avro<T>> {
    Avro::new(ExecutionConfig::new().enable_conventional_avro_schemas(3))
}

/// Checks the type and the row that Flink sees in `bytes`, and gives what it writes of them.
fn copy(
    flink: &mut Flink,
    ask: &str,
    schema: &str,
    bytes: Vec<u8>,
    [ty, row]: [&str; 2],
) -> Outcome<Vec<u8>> {
    let answer: Answer = flink.ask(json!({"ask": ask, "schema": schema, "bytes": Bytes(bytes)}))?;
    same("type", ty, &answer.ty)?;
    same_each("rows", &[row.to_owned()], &answer.rows).map(|()| answer.bytes.0)
}

fn check_file<T: TypeInfo + Debug + PartialEq>(
    flink: &mut Flink,
    value: T,
    ty: &str,
    row: &str,
) -> Outcome {
    let avro = conventional()?;
    let mut file = avro.container_writer(Vec::new(), Compression::Deflate)?;
    file.write(&value)?;
    let copy = copy(flink, "table", avro.schema(), file.finish()?, [ty, row])?;
    let copy: Vec<T> = avro.container_reader(&copy[..])?.collect::<Result<_, _>>()?;
    same_each("rows that Flink wrote", &[value], &copy)
}

fn check_message<T: TypeInfo + Debug + PartialEq>(
    flink: &mut Flink,
    value: T,
    ty: &str,
    row: &str,
) -> Outcome {
    let avro = conventional()?;
    let copy =
        copy(flink, "message", avro.schema(), avro.serializer().to_bytes(&value)?, [ty, row])?;
    same("row that Flink wrote", value, avro.serializer().deserialize(&copy)?)
}
