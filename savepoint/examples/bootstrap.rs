//! Builds a savepoint from Rust values, so that a Flink job starts with state.
//!
//! Run `cargo run -p typeloom-savepoint --example bootstrap -- OUT`, then
//! `flink run -s OUT job.jar`. The job has a `KeyedProcessFunction` with the uid `accounts`, keyed
//! by a `String`, that declares these states. Without `OUT`, the savepoint goes to a temporary
//! folder.

use std::error::Error;
use std::path::PathBuf;

use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_savepoint::{OperatorBuilder, Savepoint, SavepointBuilder};

/// The job's POJO, with the same class and fields.
#[derive(TypeInfo, Clone, Debug, PartialEq)]
#[type_info(name = "com.example.bank.Account")]
struct Account {
    cents: i64,
    currency: String,
}

const END_OF_2030: i64 = 1_924_991_999_000;

fn main() -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    // `cargo test` passes its filter in the place of OUT, which is no path.
    let given = std::env::args().nth(1).filter(|_| !cfg!(test));
    let out = given.map_or(scratch.path().join("savepoint"), PathBuf::from);

    let owners = || (0..1000).map(|number| (format!("owner-{number}"), number));
    let account = |cents| Account { cents, currency: "EUR".into() };

    let mut accounts = OperatorBuilder::<String>::keyed("accounts", 128, &ExecutionConfig::new())?;
    accounts
        .values("account", owners().map(|(owner, number)| (owner, account(number * 100))))?
        .lists("payments", owners().map(|(owner, number)| (owner, vec![number * 100])))?
        .event_timers(owners().map(|(owner, _)| (owner, END_OF_2030)))?
        .union("currencies", ["EUR".to_owned()])?;
    SavepointBuilder::for_flink_2().operator(accounts).write(&out)?;

    let reader = Savepoint::open(&out)?.operator("accounts")?.state("account")?.reader();
    let found =
        reader.key(&"owner-7".to_owned())?.values::<String, Account>()?.next().transpose()?;
    assert_eq!(found.map(|entry| entry.value), Some(account(700)));
    println!("wrote {}", out.display());
    Ok(())
}
