//! Reads one savepoint with timely dataflow in two processes on loopback, and sums the customers'
//! baskets by product. Each worker reads only its own range of key groups.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::env;
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::rc::Rc;

use timely::CommunicationConfig;
use timely::dataflow::operators::{Inspect, ToStream};
use typeloom::{BoxError, ExecutionConfig, TypeInfo};
use typeloom_savepoint::{Entries, MapEntry, Savepoint};
use typeloom_timely::{ExchangeBy, Routing};

const SAVEPOINT: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../compat-tests/savepoints/flink-2.3.0/canonical-snappy/savepoint"
);

#[derive(TypeInfo, Clone)]
struct Item {
    product: String,
    quantity: i32,
}

/// Reads part number `share`, out of `shares`, of the job's `MapState<String, Integer> basket`,
/// which is keyed by customer.
fn baskets(
    share: usize,
    shares: usize,
) -> Result<Entries<MapEntry<String, String, i32>>, BoxError> {
    let savepoint = Savepoint::open(SAVEPOINT)?;
    let customers = savepoint.operator("customers")?;
    let key_groups = customers.split_key_groups(shares as u32).remove(share);
    Ok(customers.state("basket")?.reader().key_groups(key_groups).maps()?)
}

/// Returns a line for each product that this process has summed.
fn sum_by_product(cluster: timely::Config) -> Result<String, BoxError> {
    let by_product = Routing::new(&ExecutionConfig::new(), &["product"], 128)?;
    let workers = timely::execute(cluster, move |worker| {
        let items = baskets(worker.index(), worker.peers())?.map(|entry| {
            // A sum that lacks an entry would be wrong, so the worker stops.
            let (product, quantity) = entry.expect("a readable entry").value;
            Item { product, quantity: quantity.unwrap_or(0) }
        });
        let sums = Rc::new(RefCell::new(BTreeMap::<String, i32>::new()));
        let in_dataflow = sums.clone();
        worker.dataflow::<u64, _, _>(|scope| {
            let items = items.to_stream(scope).exchange_by(&by_product, |error| panic!("{error}"));
            items.inspect(move |item| {
                *in_dataflow.borrow_mut().entry(item.product.clone()).or_default() += item.quantity;
            });
        });
        while worker.has_dataflows() {
            worker.step_or_park(None);
        }
        let lines =
            sums.take().into_iter().map(|(product, sum)| format!("sum of {product:?}: {sum}\n"));
        Ok::<String, BoxError>(lines.collect())
    })?;
    workers.join().into_iter().map(|lines| lines?).collect()
}

/// Starts this program twice more, and returns what the two processes print.
fn in_two_processes() -> Result<String, BoxError> {
    let free_address = |_| TcpListener::bind("127.0.0.1:0");
    let listeners = (0..2).map(free_address).collect::<Result<Vec<_>, _>>()?;
    let addresses = listeners.into_iter().map(|listener| Ok(listener.local_addr()?.to_string()));
    let addresses = addresses.collect::<Result<Vec<_>, BoxError>>()?;
    let mut children = Vec::new();
    for index in ["0", "1"] {
        let mut command = Command::new(env::current_exe()?);
        children.push(
            command.args(["process", index]).args(&addresses).stdout(Stdio::piped()).spawn()?,
        );
    }
    let mut printed = String::new();
    for child in children {
        let output = child.wait_with_output()?;
        assert!(output.status.success(), "a process ended with {}", output.status);
        printed += str::from_utf8(&output.stdout)?;
    }
    Ok(printed)
}

fn main() -> Result<(), BoxError> {
    let args: Vec<_> = env::args().collect();
    if let [_, word, index, addresses @ ..] = &args[..]
        && word == "process"
    {
        let communication = CommunicationConfig::Cluster {
            threads: 2,
            process: index.parse()?,
            addresses: addresses.to_vec(),
            report: false,
            zerocopy: false,
        };
        print!("{}", sum_by_product(timely::Config { communication, worker: Default::default() })?);
        return Ok(());
    }
    // timely also prints remarks on connecting.
    let sums = |printed: String| {
        let mut sums: Vec<_> =
            printed.lines().filter(|line| line.starts_with("sum")).map(String::from).collect();
        sums.sort();
        sums
    };
    let together = sums(in_two_processes()?);
    println!("{}", together.join("\n"));
    assert!(!together.is_empty());
    assert_eq!(together, sums(sum_by_product(timely::Config::thread())?));
    println!("That is the result of a single worker.");
    Ok(())
}
