//! Generates the Rust types for `envelope.avsc`.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=envelope.avsc");
    let code = typeloom_codegen::generate_for_avro(&fs::read_to_string("envelope.avsc")?)?;
    fs::write(Path::new(&env::var("OUT_DIR")?).join("envelope.rs"), code)?;
    Ok(())
}
