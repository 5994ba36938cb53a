//! Whether URL rules let in a caller without roles, whatever the request holds.

use std::fmt;

use indexmap::IndexMap;
use spelguard_grammar::tree::LogicOp;

use super::coverage::{Coverage, Share};
use crate::engine::Engine;
use crate::language::{Authentication, Context, Kind, Node, Operator, Rule};
use crate::method::access::checks::Checks;
use crate::method::access::{Attribute, Tally};
use crate::policy::url::{Firewall, UrlRule};

/// What the rules make of an anonymous request for a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Openness {
    /// They grant it.
    Open,
    /// They never grant it.
    Closed,
    /// It depends on the path, the method, the request or application code.
    Depends,
}

impl fmt::Display for Openness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl Openness {
    /// Of two checks, one after the other.
    pub(super) fn and(self, next: Self) -> Self {
        if self == Self::Closed || next == Self::Closed { Self::Closed } else { self.or(next) }
    }

    fn or(self, other: Self) -> Self {
        if self == other { self } else { Self::Depends }
    }
}

/// The ways in which a condition may end.
#[derive(Clone, Copy, Default)]
struct Ends {
    holds: bool,
    is_false: bool,
    fails: bool,
}

impl Ends {
    const ANY: Self = Self { holds: true, is_false: true, fails: true };

    fn only(answer: bool) -> Self {
        Self { holds: answer, is_false: !answer, fails: false }
    }

    fn negated(self) -> Self {
        Self { holds: self.is_false, is_false: self.holds, ..self }
    }

    /// With the ends of `other` too, if that may be reached.
    fn or(self, is_reached: bool, other: Self) -> Self {
        Self {
            holds: self.holds || is_reached && other.holds,
            is_false: self.is_false || is_reached && other.is_false,
            fails: self.fails || is_reached && other.fails,
        }
    }
}

pub(crate) struct Judge<'e> {
    engine: &'e Engine,
    caller: Authentication,
}

impl<'e> Judge<'e> {
    pub fn new(engine: &'e Engine, caller: Authentication) -> Self {
        Self { engine, caller }
    }

    pub fn route(&self, coverage: &Coverage<'_>, firewall: &Firewall) -> Openness {
        let mut answers =
            Vec::from_iter((!coverage.uncovered.is_empty()).then_some(Openness::Closed));
        let names = firewall.names_of(coverage.methods);
        for method in names.iter().filter_map(|it| firewall.method(it)) {
            let shares =
                Vec::from_iter(coverage.rules.iter().filter(|it| it.methods.includes(method)));
            let groups = shares.chunk_by(|one, next| one.rule.group == next.rule.group);
            answers.extend(groups.map(|group| self.group(group)));
        }
        answers.into_iter().reduce(Openness::or).unwrap_or(Openness::Closed)
    }

    /// A request gets the attributes of all that match it: the whole ones and any of the others.
    fn group(&self, shares: &[&Share<'_>]) -> Openness {
        const MOST_PARTIAL: usize = 6;

        let (whole, partial): (Vec<&Share<'_>>, Vec<_>) = shares.iter().partition(|it| it.is_whole);
        if partial.len() > MOST_PARTIAL {
            return Openness::Depends;
        }
        let answers = (usize::from(whole.is_empty())..1 << partial.len()).map(|choice| {
            let chosen = partial.iter().enumerate().filter(|(at, _)| choice >> at & 1 == 1);
            let all = whole.iter().chain(chosen.map(|(_, share)| share));
            self.gate(&Vec::from_iter(all.map(|share| share.rule)))
        });
        answers.reduce(Openness::or).unwrap_or(Openness::Depends)
    }

    /// For rules that all match, and pool their attributes.
    pub fn gate(&self, rules: &[&UrlRule]) -> Openness {
        if let [only] = rules
            && let [check] = only.checks.before.as_slice()
            && let Some(rule) = &check.rule
        {
            return self.rule(rule);
        }
        let attributes = rules.iter().flat_map(|rule| &rule.checks.secured);
        let once: IndexMap<_, _> = attributes.map(|it| (it.as_str(), it.clone())).collect();
        self.poll(&Vec::from_iter(once.into_values()))
    }

    /// For the checks of a function. A filter lets everyone in.
    pub fn call(&self, checks: &Checks) -> Openness {
        let each = checks.polls().map(|it| {
            it.rule.as_ref().map_or_else(|| self.poll(&it.attributes), |it| self.rule(it))
        });
        each.fold(Openness::Open, Openness::and)
    }

    fn rule(&self, rule: &Rule) -> Openness {
        match self.ends(rule.root()) {
            Ends { holds: false, .. } => Openness::Closed,
            _ if self.engine.voting().may_refuse_rules() => Openness::Depends,
            Ends { is_false: false, fails: false, .. } => Openness::Open,
            _ => Openness::Depends,
        }
    }

    fn poll(&self, attributes: &[Attribute]) -> Openness {
        let (voting, prefix) = (self.engine.voting(), &self.engine.settings().roles.prefix);
        if attributes.is_empty() {
            return Openness::Closed;
        }
        // The command line lacks the voters for the application's own attributes.
        if voting.reads_arguments() || !attributes.iter().all(|it| voting.supports(it, prefix)) {
            return Openness::Depends;
        }
        let context = Context::new(&self.caller);
        match voting.poll(&self.engine.ballot("", attributes, &context), &mut Tally::default()) {
            Ok(true) => Openness::Open,
            Ok(false) | Err(_) => Openness::Closed,
        }
    }

    fn ends(&self, node: &Node<'_>) -> Ends {
        match &node.kind {
            Kind::Constant(value) => value.as_bool().map_or(Ends::ANY, Ends::only),
            Kind::Not(inner) => self.ends(inner).negated(),
            Kind::Logic(op, terms) => {
                let as_and = |ends: Ends| if *op == LogicOp::And { ends } else { ends.negated() };
                as_and(terms.iter().fold(Ends::only(true), |so_far, term| {
                    Ends { holds: false, ..so_far }.or(so_far.holds, as_and(self.ends(term)))
                }))
            }
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|it| self.ends(it));
                let failed = Ends { fails: condition.fails, ..Ends::default() };
                failed.or(condition.holds, then).or(condition.is_false, otherwise)
            }
            Kind::Defined(definition, args) => {
                let fails = args.iter().any(|arg| arg.as_constant().is_none());
                Ends { fails, ..Ends::default() }.or(true, self.ends(&definition.body))
            }
            Kind::Apply(Operator::Holds(requirement), _) => {
                Ends::only(requirement.is_met_by(&self.caller))
            }
            Kind::Apply(Operator::Level(test), _) => Ends::only(self.caller.passes(*test)),
            Kind::Apply(Operator::Factor, _) => Ends { holds: false, ..Ends::ANY },
            _ => Ends::ANY,
        }
    }
}
