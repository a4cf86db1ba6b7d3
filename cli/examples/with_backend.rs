//! A `typeloom` command that also knows the XDR backend of the example in the `typeloom` crate.
//!
//! ```sh
//! cargo run -p typeloom-cli --example with_backend -- decode --snapshot order.json orders.xdr
//! ```

#[allow(dead_code, reason = "it is also a program")]
#[path = "../../typeloom/examples/backend.rs"]
mod backend;

fn main() -> std::process::ExitCode {
    let mut config = typeloom::ExecutionConfig::new();
    config.register_backend(backend::Xdr);
    typeloom_cli::run(config)
}
