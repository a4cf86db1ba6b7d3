//! Converts Rust values and records to Arrow batches and Parquet files, and batches back to Rust
//! values. The column types follow from the descriptor.
//!
//! ```
//! use typeloom::{ExecutionConfig, TypeInfo};
//!
//! #[derive(TypeInfo, Debug, PartialEq)]
//! struct Reading {
//!     sensor: String,
//!     celsius: Option<f64>,
//! }
//!
//! let config = ExecutionConfig::new();
//! let readings = [Reading { sensor: "roof".into(), celsius: Some(4.5) }];
//! let batch = typeloom_arrow::to_batch(&config, &readings)?;
//! assert!(!batch.schema().field_with_name("sensor")?.is_nullable());
//! assert_eq!(typeloom_arrow::from_batch::<Reading>(&config, &batch)?, readings);
//! # Ok::<(), typeloom::BoxError>(())
//! ```
//!
//! A [`Decoder`] builds batches from serialized records, and a [`BatchBuilder`] from dynamic
//! values.
//!
//! No value is ever rounded. Where a descriptor does not determine a column's type, as with the
//! scale of a `BigDecimal`, [`Columns::survey`] chooses it from the values.
//!
//! ```
//! use typeloom::{ExecutionConfig, Types, Value};
//! use typeloom_arrow::{BatchBuilder, Columns};
//!
//! let types = [("city", Types::string()), ("total", Types::big_dec())];
//! let rows = [
//!     [Value::from("Oslo"), Value::BigDecimal("2.5".parse()?)],
//!     [Value::from("Lima"), Value::BigDecimal("0.125".parse()?)],
//! ];
//!
//! let mut columns = Columns::new(&ExecutionConfig::new(), types)?;
//! for row in &rows {
//!     columns.survey(row)?;
//! }
//! let mut builder = BatchBuilder::new(columns);
//! for row in &rows {
//!     builder.push(row)?;
//! }
//! let batch = builder.finish()?;
//! assert_eq!(batch.num_rows(), 2);
//! assert_eq!(batch["total"].data_type().to_string(), "Decimal128(38, 3)");
//! # Ok::<(), typeloom::Error>(())
//! ```

#![warn(unreachable_pub)]

// Each module imports only from those above it.

mod columns;

mod build;

mod decoder;

mod read;

#[cfg(feature = "parquet")]
mod parquet;

pub use arrow_array::RecordBatch;
pub use arrow_schema::SchemaRef;
pub use build::{BatchBuilder, Cells};
pub use columns::Columns;
pub use decoder::{Decoder, to_batch};
#[cfg(feature = "parquet")]
pub use parquet::ParquetWriter;
pub use read::from_batch;
