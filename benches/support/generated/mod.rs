//! Seeded rules of one to four clauses from the whole language, each also in JSONLogic, and the
//! data that they are decided on.

mod clauses;
pub mod data;

use fastrand::Rng;
use serde_json::{Value as Json, json};
use spelguard::{Authentication, Context, Engine, Rule};

use self::clauses::Clause;
pub use self::data::Call;

const DOCUMENTS: usize = 1_024;

pub struct Generated {
    pub text: String,
    pub logic: Json,
    pub rule: Rule,
    /// Whether `#doc` is a `serde_json::Value`, and not a struct.
    pub reads_json: bool,
    /// Whether a peer may stop one of its selections at the first match.
    pub may_stop_early: bool,
    pub caller: Authentication,
}

pub struct World {
    pub calls: Vec<Call>,
    pub rules: Vec<Generated>,
    /// The caller's values, by their names in JSONLogic.
    pub caller: Json,
}

impl Generated {
    #[inline(always)]
    pub fn allows(&self, call: &Call) -> bool {
        let context = Context::new(std::hint::black_box(&self.caller));
        let answer = if self.reads_json {
            self.rule.allows(&context.arg("doc", &call.json).arg("amount", call.amount))
        } else {
            self.rule.allows(&context.arg("doc", &call.doc).arg("amount", call.amount))
        };
        answer.unwrap_or_else(|error| panic!("{}: {error}", self.text))
    }
}

pub fn generate(seed: u64, count: usize) -> World {
    let mut random = Rng::with_seed(seed);
    let calls = Vec::from_iter((0..DOCUMENTS).map(|id| data::call(id as i64, &mut random)));
    let mut generator = Generator { engine: data::engine(), calls: &calls, random };
    let rules = (0..count).map(|number| generator.rule(1 + number % 4)).collect();
    World { calls, rules, caller: data::caller_json() }
}

struct Generator<'c> {
    engine: Engine,
    calls: &'c [Call],
    random: Rng,
}

impl Generator<'_> {
    /// A rule whose answers vary, and whose first clause does not always decide.
    fn rule(&mut self, clauses: usize) -> Generated {
        let (reads_json, has_token) = (self.random.u8(..3) == 0, self.random.u8(..3) == 0);
        loop {
            let mut all =
                Vec::from_iter((0..clauses).map(|_| clauses::any(&mut self.random, has_token)));
            let first = self.compile(all[0].clone(), reads_json, has_token);
            while all.len() > 1 {
                let at = self.random.usize(1..all.len());
                let right = all.remove(at);
                all[at - 1] = join(all[at - 1].clone(), self.random.bool(), right);
            }
            let whole = self.compile(all.remove(0), reads_json, has_token);
            let share = |holds: &dyn Fn(&Call) -> bool| {
                self.calls.iter().filter(|call| holds(call)).count() * 100 / self.calls.len()
            };
            let overruled = share(&|call| whole.allows(call) != first.allows(call));
            if (5..95).contains(&share(&|call| whole.allows(call)))
                && (clauses == 1 || overruled >= 5)
            {
                return whole;
            }
        }
    }

    fn compile(&self, clause: Clause, reads_json: bool, has_token: bool) -> Generated {
        let Clause { text, logic, may_stop_early, .. } = clause;
        let rule = self.engine.compile(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
        Generated { text, logic, rule, reads_json, may_stop_early, caller: data::caller(has_token) }
    }
}

fn join(left: Clause, is_and: bool, right: Clause) -> Clause {
    let word = if is_and { "and" } else { "or" };
    let (mut texts, mut terms) = (Vec::new(), Vec::new());
    for side in [&left, &right] {
        let (text, same) = (&side.text, side.logic[word].as_array().filter(|_| side.is_joined));
        texts.push(if side.is_joined && same.is_none() {
            format!("({text})")
        } else {
            text.clone()
        });
        terms.extend(same.cloned().unwrap_or_else(|| vec![side.logic.clone()]));
    }
    Clause {
        text: texts.join(&format!(" {word} ")),
        logic: json!({word: terms}),
        may_stop_early: left.may_stop_early || right.may_stop_early,
        is_joined: true,
    }
}
