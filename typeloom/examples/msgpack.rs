//! The fallback: for a field that has only serde, forced on a whole struct, and forbidden.

use typeloom::{BoxError, ExecutionConfig, TypeInfo};

#[derive(TypeInfo, Debug, PartialEq)]
struct Visit {
    id: i64,
    stays: Vec<std::ops::Range<i64>>,
}

fn main() -> Result<(), BoxError> {
    let visit = Visit { id: 7, stays: vec![10..20, 25..40] };
    for config in [&ExecutionConfig::new(), ExecutionConfig::new().enable_force_generic()] {
        let serializer = config.create_serializer::<Visit>()?;
        let bytes = serializer.to_bytes(&visit)?;
        assert_eq!(serializer.deserialize(&bytes)?, visit);
        println!("{}\n{} bytes\n", serializer.explain(), bytes.len());
    }

    let strict = ExecutionConfig::new().disable_generic_types().create_serializer::<Visit>();
    println!("{}", strict.expect_err("`Range` can only fall back"));
    Ok(())
}
