//! Finds the factors with which a rule that said no might say yes.
//!
//! Nothing is evaluated again, since that would call application code twice. A clause that the
//! decision did not reach may go either way, unless it is about the caller's roles or level.

use serde_json::Value as Json;
use spelguard_grammar::tree::LogicOp;

use super::trace::{Clause, Trace};
use crate::language::ops::factor;
use crate::language::{Authentication, Kind, Node, Operator, RequiredFactor, Requirement, Value};

/// One way in which a condition could come out as it must.
#[derive(Default)]
struct Way {
    /// Also those that the caller has, since a new log-in replaces the old one.
    factors: Vec<RequiredFactor>,
    /// Whether the decision found one of them missing.
    mends: bool,
}

impl Way {
    fn and(mut self, other: Self) -> Self {
        self.factors.extend(other.factors);
        Self { mends: self.mends || other.mends, ..self }
    }

    fn best(ways: impl Iterator<Item = Self>) -> Option<Self> {
        ways.min_by_key(|way| (!way.mends, way.factors.len()))
    }
}

/// Empty if no log-in would help.
pub(super) fn required(
    root: &Node<'_>,
    trace: &Trace<'_>,
    caller: &Authentication,
) -> Vec<RequiredFactor> {
    let way = Search { trace: Some(trace), caller }.way(root, true).filter(|way| way.mends);
    let mut once = Vec::<RequiredFactor>::new();
    for factor in way.into_iter().flat_map(|way| way.factors) {
        match once.iter_mut().find(|it| it.authority == factor.authority) {
            Some(known) => known.max_age = known.max_age.into_iter().chain(factor.max_age).min(),
            None => once.push(factor),
        }
    }
    once
}

#[derive(Clone, Copy)]
struct Search<'s> {
    /// Of the rule or definition at hand, if it took part in the decision.
    trace: Option<&'s Trace<'s>>,
    caller: &'s Authentication,
}

impl<'s> Search<'s> {
    fn clause(self, node: &Node<'_>) -> Option<&'s Clause<'s>> {
        self.trace?.clauses.iter().find(|clause| clause.span == node.span)
    }

    fn answer(self, node: &Node<'_>) -> Option<bool> {
        self.clause(node)?.outcome.as_ref().ok().copied()
    }

    fn way(self, node: &Node<'s>, wanted: bool) -> Option<Way> {
        let unless_contrary = |answer: Option<bool>| (answer != Some(!wanted)).then(Way::default);
        match &node.kind {
            Kind::Constant(value) => unless_contrary(value.as_bool()),
            Kind::Not(inner) => self.way(inner, !wanted),
            Kind::Logic(op, terms) => {
                let mut ways = terms.iter().map(|term| self.way(term, wanted));
                if (*op == LogicOp::And) == wanted {
                    ways.try_fold(Way::default(), |all, way| Some(all.and(way?)))
                } else {
                    Way::best(ways.flatten())
                }
            }
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let through = |(holds, branch)| {
                    Some(self.way(condition, holds)?.and(self.way(branch, wanted)?))
                };
                Way::best([(true, then), (false, otherwise)].into_iter().filter_map(through))
            }
            Kind::Defined(definition, _) => match self.clause(node) {
                Some(Clause { within: None, .. }) => unless_contrary(self.answer(node)),
                clause => {
                    let trace = clause.and_then(|it| it.within.as_ref());
                    Self { trace, ..self }.way(&definition.body, wanted)
                }
            },
            Kind::Apply(Operator::Factor, args) if wanted => Some(Way {
                factors: self.asked(node, args).into_iter().collect(),
                mends: self.answer(node) == Some(false),
            }),
            Kind::Apply(Operator::Holds(requirement), _) if wanted => {
                self.holding(node, requirement)
            }
            Kind::Apply(Operator::Holds(requirement), _) => {
                unless_contrary(Some(requirement.is_met_by(self.caller)))
            }
            Kind::Apply(Operator::Level(test), _) => {
                // A log-in makes the level full.
                let is_full = Authentication::new("").passes(*test);
                (is_full == wanted).then(Way::default)
            }
            _ => unless_contrary(self.answer(node)),
        }
    }

    fn holding(self, node: &Node<'_>, requirement: &Requirement) -> Option<Way> {
        let factor = |name: &str| RequiredFactor { authority: name.to_owned(), max_age: None };
        if requirement.is_met_by(self.caller) {
            let held = requirement.factors().filter(|name| self.caller.holds_name(name));
            return Some(Way { factors: held.map(factor).collect(), mends: false });
        }
        let would_hold =
            requirement.is_met_by(&self.caller.clone().with_authorities(requirement.factors()));
        would_hold.then(|| Way {
            factors: requirement.factors().map(factor).collect(),
            mends: self.answer(node) == Some(false),
        })
    }

    /// What a `hasFactor` asks for, from its constants or from the values that the decision saw.
    fn asked(self, node: &Node<'_>, args: &[Node<'s>]) -> Option<RequiredFactor> {
        let seen = |arg: &Node<'_>| {
            let text = arg.span.of(self.trace?.text);
            let (_, value) = self.clause(node)?.seen.iter().find(|(own, _)| own == text)?;
            Json::as_str(value)
        };
        let value = |at: usize| {
            let arg = args.get(at)?;
            arg.as_constant().cloned().or_else(|| seen(arg).map(Value::from))
        };
        let (name, within) = (value(0)?, value(1));
        factor::required(&name, within.as_ref()).ok()
    }
}
