//! Exchanges a [timely] stream by field name.
//!
//! A record goes to the worker that owns its key group, as it would in Flink, and is serialized by
//! typeloom. Its type needs no serde derive.
//!
//! ```
//! use timely::dataflow::operators::{Inspect, ToStream};
//! use typeloom::{ExecutionConfig, TypeInfo};
//! use typeloom_timely::{ExchangeBy, Routing};
//!
//! #[derive(TypeInfo, Clone)]
//! struct Click {
//!     user: String,
//! }
//!
//! let routing = Routing::new(&ExecutionConfig::new(), &["user"], 128)?;
//! timely::example(move |scope| {
//!     [Click { user: "ann".into() }]
//!         .to_stream(scope)
//!         .exchange_by(&routing, |error| panic!("{error}"))
//!         .inspect(|click| assert_eq!(click.user, "ann"));
//! });
//! # Ok::<(), typeloom::Error>(())
//! ```

mod batch;
mod exchange;
mod routing;

pub use exchange::ExchangeBy;
pub use routing::Routing;
