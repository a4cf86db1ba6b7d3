//! An exchange between two timely processes on loopback, beside timely's own with bincode.

use std::cell::Cell;
use std::net::TcpListener;
use std::rc::Rc;
use std::time::{Duration, Instant};

use timely::dataflow::operators::{Exchange, Inspect, ToStream};
use timely::worker::Worker;
use timely::{CommunicationConfig, Config, WorkerConfig};
use typeloom::ExecutionConfig;
use typeloom_benches::race::{Report, Times};
use typeloom_benches::workloads::{Event, Seeded, seeded};
use typeloom_timely::{ExchangeBy, Routing};

/// How many records each of the two workers sends.
const RECORDS: usize = 300_000;

/// Runs one exchange. Returns the time until all records have arrived, and the sum of `count` over
/// those that this worker received.
fn exchange(
    worker: &mut Worker,
    events: Vec<Event>,
    routing: Option<&Routing<Event>>,
) -> (Duration, i64) {
    let finish = |worker: &mut Worker| {
        while worker.has_dataflows() {
            worker.step_or_park(None);
        }
    };
    // An empty exchange makes both workers start together.
    worker.dataflow::<u64, _, _>(|scope| {
        _ = [0u64].to_stream(scope).container::<Vec<_>>().exchange(|&n| n)
    });
    finish(worker);

    let (start, sum) = (Instant::now(), Rc::new(Cell::new(0)));
    worker.dataflow::<u64, _, _>(|scope| {
        let (events, sum) = (events.to_stream(scope).container::<Vec<_>>(), sum.clone());
        let exchanged = match routing {
            Some(routing) => events.exchange_by(routing, |error| panic!("{error}")),
            None => events.exchange(|event| event.id as u64),
        };
        exchanged.inspect(move |event| sum.set(sum.get() + i64::from(event.count)));
    });
    finish(worker);
    (start.elapsed(), sum.get())
}

fn main() {
    let free = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let addresses = free.map(|listener| listener.local_addr().unwrap().to_string()).to_vec();
    // Each thread is one process to timely, with its own network threads and a real socket.
    let processes = [0, 1].map(|process| {
        let communication = CommunicationConfig::Cluster {
            threads: 1,
            process,
            addresses: addresses.clone(),
            report: false,
            zerocopy: false,
        };
        std::thread::spawn(move || {
            let workers = timely::execute(
                Config { communication, worker: WorkerConfig::default() },
                |worker| {
                    let routing = Routing::new(&ExecutionConfig::new(), &["id"], 128).unwrap();
                    let (events, mut surplus) = (seeded(RECORDS, Seeded::event), 0);
                    let sent: i64 = events.iter().map(|event| i64::from(event.count)).sum();
                    let times = Times::of_rounds(["typeloom", "timely's default"], RECORDS, || {
                        [Some(&routing), None].map(|routing| {
                            let (time, received) = exchange(worker, events.clone(), routing);
                            surplus += received - sent;
                            time
                        })
                    });
                    (times, surplus)
                },
            );
            workers.unwrap().join().remove(0).unwrap()
        })
    });
    let [(times, surplus), (_, other_surplus)] = processes.map(|process| process.join().unwrap());
    assert_eq!(surplus + other_surplus, 0, "records were lost");
    times.print("exchange event");
    let mut report = Report::default();
    report.add("exchange event over TCP", times.of("typeloom"), times.best_peer(), 1.0);
    report.print();
}
