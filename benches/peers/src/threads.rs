//! How much two threads decide against one. They share the engine and its rules, as a server's do.

use std::sync::Barrier;
use std::time::{Duration, Instant};

use crate::contenders::spelguard::{engine_for, set_up_on};
use crate::scenario::{Caller, Scenario, generate_docs};
use crate::workload::Workload;

const SPELL: Duration = Duration::from_millis(20);
const ROUNDS: usize = 10;

pub fn print_gains() {
    use Workload::{Abac, AsyncService, Attribute, AttributeService, Denied, Selection, Service};

    let (alice, docs) = (Caller::alice(), generate_docs());
    let scenario = Scenario { caller: &alice, docs: &docs };
    println!("\n{:<18}Two threads against one", "spelguard");
    for workload in [Abac, Service, AsyncService, Selection, Attribute, AttributeService, Denied] {
        let shared = engine_for(workload);
        let decisions = |threads| {
            let start = Barrier::new(threads);
            let decide = || {
                let mut trial = set_up_on(&shared, workload, scenario);
                start.wait();
                let (started, mut count) = (Instant::now(), 0);
                while started.elapsed() < SPELL {
                    count += trial.run(1);
                }
                count
            };
            std::thread::scope(|scope| {
                let all = Vec::from_iter((0..threads).map(|_| scope.spawn(decide)));
                all.into_iter().map(|it| it.join().expect("the thread ends")).sum::<usize>()
            })
        };
        let rounds = (0..ROUNDS).map(|_| (decisions(1), decisions(2)));
        let (one, two) = rounds.fold((0, 0), |best, it| (best.0.max(it.0), best.1.max(it.1)));
        println!("{:<18}{:>23.2}", workload.name(), two as f64 / one as f64);
    }
}
