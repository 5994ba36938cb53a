//! The checks around one call, compiled for one engine.

use std::sync::{Arc, OnceLock};

pub use spelguard_grammar::Demand;
use spelguard_grammar::Span;

use super::attribute::RUN_AS;
use super::method_table::MethodTable;
use super::{Attribute, Stage, Voting};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::language::host::must_await;
use crate::language::{Lowered, Node, Rule, Settings};

/// What stands in for the rule where a policy has none.
pub(crate) const NO_MATCH: &str = "no rule matches";

/// The checks as they were written.
pub(crate) type Written = Vec<(Demand, Vec<String>)>;

/// What compiling needs of an engine.
pub(crate) struct Compiler<'e> {
    pub settings: &'e Arc<Settings>,
    pub methods: Option<&'e MethodTable>,
    pub voting: &'e Voting,
    pub compile: &'e dyn Fn(&str) -> Result<Rule>,
}

/// One poll of the decision manager.
pub(crate) struct Check {
    pub stage: Stage,
    pub attributes: Box<[Attribute]>,
    /// The rule or the attributes, for people.
    pub text: Box<str>,
    pub rule: Option<Rule>,
    /// Whether voters other than the expression's own have a say.
    pub is_polled: bool,
    known: OnceLock<Result<()>>,
}

pub(crate) struct Filter {
    pub rule: Rule,
    /// Without one, the call must have a single argument.
    pub target: Option<Box<str>>,
}

#[derive(Default)]
pub(crate) struct Checks {
    pub name: Arc<str>,
    /// The name under which the policy has some of them.
    pub policy_name: Option<Box<str>>,
    /// Whether the policy has all of them.
    pub are_the_policys: bool,
    /// The function that they stand on.
    pub site: Option<Box<crate::Site>>,
    pub pre_filters: Vec<Filter>,
    pub before: Vec<Check>,
    pub run_as: Vec<String>,
    pub post_filter: Option<Rule>,
    pub after: Vec<Check>,
    /// What after-invocation hooks are shown.
    pub secured: Vec<Attribute>,
    /// Whether fields of the result are hidden, which only the function itself can do.
    pub redacts: bool,
    /// Why a synchronous call cannot be checked, if it cannot.
    pub awaits: Option<Error>,
}

impl Compiler<'_> {
    fn rule(&self, stage: Stage, words: &[String]) -> Result<Rule> {
        let text = words.first().map_or("", String::as_str);
        (self.compile)(text).map_err(|error| error.during(format_args!("{stage} `{text}`")))
    }

    pub fn rule_check(&self, stage: Stage, rule: Rule) -> Check {
        let (text, is_polled) = (rule.source().into(), !self.voting.leaves_rules_alone());
        let attributes = [rule.clone().into()].into();
        Check { stage, attributes, text, rule: Some(rule), is_polled, known: OnceLock::new() }
    }

    fn constant(&self, stage: Stage, text: &str, grants: bool) -> Check {
        let root = Node::constant(grants, Span::new(0, text.len()));
        let rule = Rule::new(text, Lowered { root, unresolved: None }, Arc::clone(self.settings));
        self.rule_check(stage, rule)
    }

    /// A denial that no voter is asked about.
    pub fn refusal(&self, stage: Stage, reason: &str) -> Check {
        Check { is_polled: false, ..self.constant(stage, reason, false) }
    }

    pub fn poll(stage: Stage, attributes: impl IntoIterator<Item = Attribute>) -> Result<Check> {
        let attributes: Box<[Attribute]> = attributes.into_iter().collect();
        let words: Vec<String> = attributes.iter().map(Attribute::to_string).collect();
        if words.is_empty() || words.iter().any(|word| word.trim().is_empty()) {
            return Err(Error::input(format!("{stage} needs names, none of them blank")));
        }
        let text = words.join(", ").into();
        Ok(Check { stage, attributes, text, rule: None, is_polled: true, known: OnceLock::new() })
    }

    pub fn checks(&self, name: &str, written: &Written) -> Result<Checks> {
        let mut checks = Checks { name: name.into(), ..Checks::default() };
        let of_policy =
            written.iter().find(|it| it.0 == Demand::Policy).and_then(|it| it.1.first());
        checks.policy_name = of_policy.map(|it| it.as_str().into());
        checks.are_the_policys = of_policy.is_some() && written.len() == 1;
        for (demand, words) in written {
            self.add(&mut checks, *demand, words)?;
        }
        checks.before.sort_by_key(|check| check.stage as u8);
        let is_open_with_more =
            written.len() > 1 && written.iter().any(|it| it.0 == Demand::PermitAll);
        let filters = !checks.pre_filters.is_empty() || checks.post_filter.is_some();
        // A voter that turns a caller away must be heard on a function without any other poll too.
        if (is_open_with_more || filters || !checks.run_as.is_empty())
            && checks.polls().next().is_none()
            && !self.voting.leaves_rules_alone()
        {
            checks.before.push(self.constant(Stage::PreAuthorize, "permitAll", true));
        }
        Ok(checks.finished(self.voting))
    }

    fn add(&self, checks: &mut Checks, demand: Demand, words: &[String]) -> Result<()> {
        let prefix = self.settings.roles.prefix.as_str();
        match demand {
            Demand::PreFilter => {
                let target = words.get(1).filter(|it| !it.is_empty()).map(|it| it.as_str().into());
                let clashes = |other: &Filter| {
                    other.target.is_none() || target.is_none() || other.target == target
                };
                if checks.pre_filters.iter().any(clashes) {
                    return Err(Error::input("each pre_filter needs a target of its own"));
                }
                checks
                    .pre_filters
                    .push(Filter { rule: self.rule(Stage::PreFilter, words)?, target });
            }
            Demand::PreAuthorize => {
                let rule = self.rule(Stage::PreAuthorize, words)?;
                checks.before.push(self.rule_check(Stage::PreAuthorize, rule));
            }
            Demand::Secured => {
                let check =
                    Self::poll(Stage::Secured, words.iter().map(|word| word.as_str().into()))?;
                let run_as = words.iter().filter(|word| word.starts_with(RUN_AS));
                checks.run_as.extend(run_as.map(|word| format!("{prefix}{word}")));
                checks.secured.extend_from_slice(&check.attributes);
                checks.before.push(check);
            }
            Demand::RolesAllowed => {
                let role = |word: &String| match word.strip_prefix(prefix).unwrap_or(word) {
                    "" => Attribute::role_allowed(""),
                    bare => Attribute::role_allowed(&format!("{prefix}{bare}")),
                };
                checks.before.push(Self::poll(Stage::RolesAllowed, words.iter().map(role))?);
            }
            Demand::DenyAll => {
                checks.before.push(Self::poll(Stage::RolesAllowed, [Attribute::DENY_ALL])?);
            }
            Demand::PostFilter => {
                if checks.post_filter.replace(self.rule(Stage::PostFilter, words)?).is_some() {
                    return Err(Error::input("post_filter is given twice")
                        .advise("join the rules with `and`"));
                }
            }
            Demand::PostAuthorize => {
                let rule = self.rule(Stage::PostAuthorize, words)?;
                checks.after.push(self.rule_check(Stage::PostAuthorize, rule));
            }
            Demand::RunAs => checks.run_as.extend_from_slice(words),
            Demand::PermitAll | Demand::OnDenied => {}
            Demand::Redact => checks.redacts = true,
            // As for a filter, no voter is asked.
            Demand::Field => {
                let check = self.rule_check(Stage::Redact, self.rule(Stage::Redact, words)?);
                checks.before.push(Check { is_polled: false, ..check });
            }
            Demand::Policy => {
                let advice = "build the security context on `policy.engine()`";
                let table = self
                    .methods
                    .ok_or_else(|| Error::input("the engine has no policy").advise(advice))?;
                checks.name = words.first().map_or("", String::as_str).into();
                match table.find(&checks.name) {
                    Some((_, written)) => written
                        .iter()
                        .try_for_each(|(demand, words)| self.add(checks, *demand, words))?,
                    None => checks.before.push(self.refusal(Stage::PreAuthorize, NO_MATCH)),
                }
            }
        }
        Ok(())
    }
}

impl Check {
    /// [`Engine::require_known`], worked out once.
    pub fn require_known(&self, engine: &Engine) -> Result<()> {
        let verdict = || match self.rule {
            Some(_) => Ok(()),
            None => engine.require_known(self.stage, &self.attributes),
        };
        self.known.get_or_init(verdict).clone()
    }
}

impl Checks {
    pub fn finished(mut self, voting: &Voting) -> Self {
        let voter = self.polls().find_map(|check| voting.awaited(&check.attributes));
        let rule =
            self.rules_before().chain(self.rules_after()).find_map(|it| it.require_sync().err());
        self.awaits = rule.or(voter.map(must_await));
        self
    }

    /// The name that records and coverage go by.
    #[cfg(feature = "policy")]
    pub fn recorded_name(&self) -> &str {
        self.policy_name.as_deref().unwrap_or(&self.name)
    }

    pub fn polls(&self) -> impl Iterator<Item = &Check> {
        self.before.iter().chain(&self.after)
    }

    pub fn rules_before(&self) -> impl Iterator<Item = &Rule> {
        let filters = self.pre_filters.iter().map(|filter| &filter.rule);
        filters.chain(self.before.iter().filter_map(|check| check.rule.as_ref()))
    }

    pub fn rules_after(&self) -> impl Iterator<Item = &Rule> {
        self.post_filter.iter().chain(self.after.iter().filter_map(|check| check.rule.as_ref()))
    }

    pub fn verify(&self, engine: &Engine) -> Result<()> {
        self.rules_before().chain(self.rules_after()).try_for_each(Rule::verify)?;
        self.polls().try_for_each(|check| check.require_known(engine))
    }
}
