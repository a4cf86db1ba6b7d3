//! Values and records to Arrow and Parquet, and back.

mod columns;
mod typed;
