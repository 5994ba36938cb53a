//! Checks that the contenders agree, then times them in turns.

use std::time::{Duration, Instant};

use crate::contenders::{Contender, HAND};
use crate::scenario::{Caller, Scenario, generate_docs};
use crate::trial::{Answers, BoxedTrial};
use crate::workload::Workload;

/// Long enough to make reading the clock negligible, short enough to often escape preemption.
const SHORTEST_BATCH: Duration = Duration::from_micros(100);
const PACE: Pace = Pace { turn: Duration::from_millis(10), rounds: 50 };
/// No round starts after this, so that a busy machine still finishes soon.
const TIME_LIMIT: Duration = Duration::from_secs(30);

pub struct Pace {
    pub turn: Duration,
    pub rounds: usize,
}

pub struct Measurement {
    pub workload: String,
    pub contender: &'static str,
    /// Per decision, element or compilation, in the best batch.
    pub nanos: f64,
}

pub fn measure(workloads: &[Workload], contenders: &[Contender]) -> Vec<Measurement> {
    let (alice, others, docs) = (Caller::alice(), Caller::others(), generate_docs());
    let scenario = Scenario { caller: &alice, docs: &docs };
    scenario.assert_every_clause_decides();

    let mut timers = Vec::new();
    for &workload in workloads {
        assert_answers_vary(workload, scenario);
        for &contender in contenders {
            for other in &others {
                checked_trial(contender, workload, scenario.sample_for(other));
            }
            if let Some(trial) = checked_trial(contender, workload, scenario) {
                timers.push(Timer::new(workload.name(), contender.name, trial));
            }
        }
    }
    take_turns(timers, PACE)
}

/// Taking turns spreads a slow spell of the machine over all contenders.
pub fn take_turns(mut timers: Vec<Timer<'_>>, pace: Pace) -> Vec<Measurement> {
    let started = Instant::now();
    for _ in (0..pace.rounds).take_while(|_| started.elapsed() < TIME_LIMIT) {
        timers.iter_mut().for_each(|timer| timer.take_turn(pace.turn));
    }
    timers.into_iter().map(|timer| timer.best).collect()
}

/// Or a contender could agree by chance. `role` varies only with the caller.
fn assert_answers_vary(workload: Workload, scenario: Scenario<'_>) {
    let answers = (HAND.set_up)(workload, scenario).map(|mut trial| trial.answers());
    if let Some(Answers::PerDocument(answers)) = answers {
        let vary = answers.contains(&true) && answers.contains(&false);
        assert!(vary || workload == Workload::Role, "{} has one answer", workload.name());
    }
}

/// Compares with `hand` even when that is not timed, so that `--only` never skips the check.
fn checked_trial<'a>(
    contender: Contender,
    workload: Workload,
    scenario: Scenario<'a>,
) -> Option<BoxedTrial<'a>> {
    let mut trial = (contender.set_up)(workload, scenario)?;
    let answers = trial.answers();
    if let Some(mut reference) = (HAND.set_up)(workload, scenario) {
        assert!(
            answers == reference.answers(),
            "{} disagrees with hand on {} for {}",
            contender.name,
            workload.name(),
            scenario.caller.name,
        );
    }
    Some(trial)
}

pub struct Timer<'a> {
    trial: BoxedTrial<'a>,
    passes: usize,
    best: Measurement,
}

impl<'a> Timer<'a> {
    pub fn new(workload: &str, contender: &'static str, trial: BoxedTrial<'a>) -> Self {
        let best = Measurement { workload: workload.into(), contender, nanos: f64::INFINITY };
        Self { trial, passes: 1, best }
    }

    fn take_turn(&mut self, turn: Duration) {
        // The first pass finds the caches cold.
        self.trial.run(1);
        let turn_started = Instant::now();
        while turn_started.elapsed() < turn {
            let batch_started = Instant::now();
            let operations = self.trial.run(self.passes);
            let elapsed = batch_started.elapsed();
            if elapsed < SHORTEST_BATCH {
                self.passes *= 2;
            } else {
                let nanos = elapsed.as_nanos() as f64 / operations as f64;
                self.best.nanos = self.best.nanos.min(nanos);
            }
        }
    }
}
