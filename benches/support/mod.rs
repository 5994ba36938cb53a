//! Times several workloads in turns, so that a slow spell of the machine falls on all of them
//! and their ratios stay meaningful.

use std::hint::black_box;
use std::time::{Duration, Instant};

const SHORTEST_BATCH: Duration = Duration::from_micros(200);
const TURN: Duration = Duration::from_millis(10);
const ROUNDS: usize = 30;

struct Entry<'a> {
    name: String,
    /// Runs so many passes, and gives the number of operations that they made.
    run: Box<dyn FnMut(usize) -> usize + 'a>,
    passes: usize,
    best: f64,
}

#[derive(Default)]
pub struct Race<'a>(Vec<Entry<'a>>);

impl<'a> Race<'a> {
    /// Adds a workload. One call of `pass` counts as `operations`.
    pub fn add<T>(&mut self, name: &str, operations: usize, mut pass: impl FnMut() -> T + 'a) {
        let run = Box::new(move |passes| {
            (0..passes).for_each(|_| drop(black_box(pass())));
            passes * operations
        });
        self.0.push(Entry { name: name.to_owned(), run, passes: 1, best: f64::INFINITY });
    }

    /// Prints each workload's nanoseconds per operation in its best batch, and returns them.
    pub fn run(mut self, title: &str) -> Vec<f64> {
        for _ in 0..ROUNDS {
            self.0.iter_mut().for_each(Entry::take_turn);
        }
        println!("\n{title}");
        self.0.iter().for_each(|entry| println!("  {:<44}{:>14.1} ns", entry.name, entry.best));
        self.0.iter().map(|entry| entry.best).collect()
    }
}

impl Entry<'_> {
    fn take_turn(&mut self) {
        let turn = Instant::now();
        while turn.elapsed() < TURN {
            let batch = Instant::now();
            let operations = (self.run)(self.passes);
            match batch.elapsed() {
                short if short < SHORTEST_BATCH => self.passes *= 2,
                took => self.best = self.best.min(took.as_nanos() as f64 / operations as f64),
            }
        }
    }
}
