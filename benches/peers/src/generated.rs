//! Times generated rules against datalogic-rs.
//!
//! For a rule on structs, datalogic-rs gets one flat object of just the values that the rule reads.
//! For a rule on JSON, it gets all of the document's properties in that object, as spelguard does.
//! Either is converted beforehand.

use std::time::Duration;

use datalogic_rs::bumpalo::Bump;
use datalogic_rs::operator::EvalContext;
use datalogic_rs::{ArenaExt, CustomOperator, DataValue, Engine, Error};
use serde_json::Value as Json;

use crate::harness::{Measurement, Pace, Timer, take_turns};
use crate::rules::data::is_member;
use crate::rules::{Call, Generated, World, generate};
use crate::trial::{BoxedTrial, decisions};

const RULES: usize = 500;
const PACE: Pace = Pace { turn: Duration::from_micros(500), rounds: 10 };

pub struct Run {
    world: World,
    /// Two for each rule: spelguard's, and then that of datalogic-rs.
    pub measurements: Vec<Measurement>,
}

pub fn measure(seed: u64) -> Run {
    let (world, inputs, mut timers) = (generate(seed, RULES), Bump::new(), Vec::new());
    for (number, rule) in world.rules.iter().enumerate() {
        let mut ours = decisions(world.calls.iter(), |call| rule.allows(call));
        let mut theirs = in_datalogic(&world, rule, &inputs);
        assert!(ours.answers() == theirs.answers(), "the contenders disagree on {}", rule.text);
        let name = format!("generated-{number}");
        timers
            .extend([Timer::new(&name, "spelguard", ours), Timer::new(&name, "datalogic", theirs)]);
    }
    let measurements = take_turns(timers, PACE);
    Run { world, measurements }
}

fn in_datalogic<'a>(world: &'a World, rule: &Generated, inputs: &'a Bump) -> BoxedTrial<'a> {
    let text = rule.logic.to_string();
    let engine = match text.contains("isMember") {
        true => Engine::builder().add_operator("isMember", IsMember).build(),
        false => Engine::builder().build(),
    };
    let logic = engine.compile(text.as_str()).expect("the rule compiles");
    let is_read =
        |name: &str| ['"', '.'].iter().any(|end| text.contains(&format!("\"{name}{end}")));
    let convert = |value: &Json| {
        DataValue::from_str(inputs.alloc_str(&value.to_string()), inputs).expect("the JSON parses")
    };
    let properties = |object: &'a Json| object.as_object().into_iter().flatten();
    let of_caller = properties(&world.caller).filter(|(name, _)| is_read(name));
    let of_caller = Vec::from_iter(of_caller.map(|(name, value)| (name.as_str(), convert(value))));
    let keys = properties(&world.calls[0].json).map(|(name, _)| (name, format!("doc_{name}")));
    let keys = keys.filter(|(_, key)| rule.reads_json || is_read(key));
    let keys = Vec::from_iter(keys.map(|(name, key)| (name, &*inputs.alloc_str(&key))));
    let reads_amount = is_read("amount");
    let input = |call: &Call| -> &DataValue {
        let mut pairs = of_caller.clone();
        pairs.extend(reads_amount.then(|| ("amount", convert(&call.amount.into()))));
        pairs.extend(keys.iter().map(|(name, key)| (*key, convert(&call.json[name]))));
        inputs.alloc(DataValue::Object(inputs.alloc_slice_copy(&pairs)))
    };
    let (mut arena, all) = (Bump::new(), Vec::from_iter(world.calls.iter().map(input)));
    decisions(all.into_iter(), move |input| {
        arena.reset();
        let answer = engine.evaluate(&logic, *input, &arena).expect("the rule evaluates");
        answer.as_bool().expect("the answer is a boolean")
    })
}

struct IsMember;

impl CustomOperator for IsMember {
    fn evaluate<'a>(
        &self,
        args: &[&'a DataValue<'a>],
        _: &mut EvalContext<'_, 'a>,
        arena: &'a Bump,
    ) -> datalogic_rs::Result<&'a DataValue<'a>> {
        let id = args[0].as_i64().ok_or_else(|| Error::invalid_arguments("expected an id"))?;
        Ok(arena.bool(is_member(id)))
    }
}

impl Run {
    /// With `each`, also a line for every rule, the worst first.
    pub fn print(&self, each: bool) {
        let times = self.measurements.chunks(2).map(|pair| (pair[0].nanos, pair[1].nanos));
        let mut rows = Vec::from_iter(
            self.world
                .rules
                .iter()
                .zip(times)
                .map(|(rule, (ours, theirs))| (theirs / ours, ours, rule)),
        );
        rows.sort_by(|left, right| left.0.total_cmp(&right.0));
        for (ratio, nanos, rule) in rows.iter().filter(|_| each) {
            let data = if rule.reads_json { "JSON" } else { "structs" };
            println!("{ratio:>6.2} {nanos:>6.1} ns  {data:<8}{}", rule.text);
        }
        println!("Times as fast as datalogic-rs   Rules  Median   Worst    Best");
        let summary = |label: &str, is_in: fn(&Generated) -> bool| {
            let ratios = Vec::from_iter(rows.iter().filter(|row| is_in(row.2)).map(|row| row.0));
            let [median, worst, best] =
                [ratios.len() / 2, 0, ratios.len() - 1].map(|at| ratios[at]);
            println!("{label:<30}{:>7}{median:>8.2}{worst:>8.2}{best:>8.2}", ratios.len());
        };
        summary("All generated rules", |_| true);
        summary("On structs", |rule| !rule.reads_json && !rule.may_stop_early);
        summary("On JSON", |rule| rule.reads_json && !rule.may_stop_early);
        summary("Where the peer may stop early", |rule| rule.may_stop_early);
    }
}
