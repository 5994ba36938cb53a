//! Finds the rules that a request must pass, and checks them.

use std::collections::HashSet;

use smallvec::SmallVec;

use super::index::{Index, Positions};
use super::path::{NormalPath, segments};
use super::request::Request;
use super::{UrlPattern, UrlRequest};
use crate::access::checks::{Checks, Compiler};
use crate::access::{Refusal, Stage};
use crate::compile::REQUEST;
use crate::engine::Engine;
use crate::error::Error;
use crate::eval::Context;
use crate::guard::invocation::Invocation;

pub(crate) struct UrlRule {
    pub pattern: UrlPattern,
    pub methods: Vec<&'static str>,
    /// Rules of one group have no order among themselves, and pool their attributes.
    pub group: usize,
    pub checks: Checks,
}

pub(crate) struct UrlTable {
    pub rules: Vec<UrlRule>,
    index: Index,
    unmatched: Checks,
    /// Whether any rule reads `request`.
    #[cfg_attr(not(feature = "tower"), expect(dead_code, reason = "only the layer gathers it"))]
    pub reads_request: bool,
}

/// The rules of one group that match a request.
pub(crate) struct Gate {
    pub rules: Positions,
    /// Whether they match only once the path's final slash is dropped.
    is_without_slash: bool,
}

/// All that a request must pass, in order. A gate without rules denies.
pub(crate) type Gates = SmallVec<[Gate; 1]>;

impl UrlTable {
    pub fn new(rules: Vec<UrlRule>, unmatched: Checks, reads_request: bool) -> Self {
        Self {
            index: Index::new(rules.iter().map(|rule| &rule.pattern)),
            rules,
            unmatched,
            reads_request,
        }
    }

    /// The positions, in order, of the rules that may cover this pattern.
    pub fn wider_than(&self, pattern: &UrlPattern) -> Positions {
        self.index.wider_than(pattern)
    }

    fn group_of(&self, position: usize) -> Option<usize> {
        self.rules.get(position).map(|rule| rule.group)
    }

    /// The rules that match, by group and in order.
    fn matching<'t>(
        &'t self,
        method: &'t str,
        path: &'t [&str],
    ) -> impl Iterator<Item = Positions> + 't {
        let applies = move |position: &usize| {
            self.rules
                .get(*position)
                .is_some_and(|it| it.methods.contains(&method) && it.pattern.matches(path, false))
        };
        let mut candidates = self.index.candidates(path).into_iter().peekable();
        std::iter::from_fn(move || {
            let first = candidates.find(applies)?;
            let others = std::iter::from_fn(|| {
                candidates.next_if(|it| self.group_of(*it) == self.group_of(first))
            });
            Some([first].into_iter().chain(others.filter(applies)).collect())
        })
    }

    pub fn gates(&self, method: &str, path: &NormalPath<'_>) -> Gates {
        let path = segments(&path.decoded);
        let own = self.matching(method, &path).next().unwrap_or_default();
        let mut gates = Gates::new();
        // Many servers take `/admin/` for `/admin`, so it must not slip past that rule.
        if let (Some((&"", shorter @ [_, ..])), Some(&first)) = (path.split_last(), own.first()) {
            let is_not_later = |rules: &Positions| {
                rules.first().and_then(|it| self.group_of(*it)) <= self.group_of(first)
            };
            let earlier = self.matching(method, shorter).take_while(is_not_later);
            let others = earlier.filter(|rules| rules.iter().any(|rule| !own.contains(rule)));
            gates.extend(others.map(|rules| Gate { rules, is_without_slash: true }));
        }
        gates.push(Gate { rules: own, is_without_slash: false });
        gates
    }

    /// Refuses a path that a router which does not decode would send elsewhere than the policy.
    #[cfg_attr(not(feature = "tower"), expect(dead_code, reason = "only the layer has a router"))]
    pub fn check_spelling(&self, gates: &Gates, path: &NormalPath<'_>) -> Result<(), Error> {
        let is_read_alike = path.as_routed().is_none_or(|routed| {
            let routed = segments(&routed);
            gates.iter().all(|gate| {
                let mut rules = gate.rules.iter().filter_map(|at| self.rules.get(*at));
                rules.all(|rule| rule.pattern.matches(gate.part_of(&routed), true))
            })
        });
        if is_read_alike && !path.escapes_plain_characters() {
            return Ok(());
        }
        Err(Error::input("the request's path escapes characters that a route would not"))
    }

    /// An error comes with the position of the gate that refused.
    pub async fn check(
        &self,
        engine: &Engine,
        gates: &Gates,
        (sent, path): (&UrlRequest<'_>, &NormalPath<'_>),
        outer: &Context<'_>,
    ) -> Result<(), (usize, Refusal)> {
        let (request, path) = (Request::new(sent, &path.decoded), segments(&path.decoded));
        for (position, gate) in gates.iter().enumerate() {
            let rules: SmallVec<[&UrlRule; 2]> =
                gate.rules.iter().filter_map(|at| self.rules.get(*at)).collect();
            let pooled;
            let checks = match rules.as_slice() {
                [] => &self.unmatched,
                [only] => &only.checks,
                several => {
                    pooled = pool(engine, several);
                    pooled.as_ref().unwrap_or(&self.unmatched)
                }
            };
            let mut context = Context::of(outer.caller).variable(REQUEST, &request);
            for (name, value) in
                rules.iter().flat_map(|rule| rule.pattern.capture(gate.part_of(&path)))
            {
                context.bind(name, None, value);
            }
            outer.bindings().for_each(|it| context.bind(it.name, None, it.value.clone()));
            let invocation = Invocation { engine, checks };
            match checks.awaits {
                None => invocation.authorize(&checks.before, &context),
                Some(_) => Box::pin(invocation.authorize_async(&checks.before, &context)).await,
            }
            .map_err(|refusal| (position, refusal))?;
        }
        Ok(())
    }
}

impl Gate {
    fn part_of<'p, 's>(&self, path: &'p [&'s str]) -> &'p [&'s str] {
        path.split_last().filter(|_| self.is_without_slash).map_or(path, |(_, shorter)| shorter)
    }
}

/// One poll on the attributes of all the rules, unless they have none.
fn pool(engine: &Engine, rules: &[&UrlRule]) -> Option<Checks> {
    let mut seen = HashSet::new();
    let all = rules.iter().flat_map(|rule| &rule.checks.secured);
    let attributes = all.filter(|attribute| seen.insert(attribute.as_str())).cloned();
    let names: Vec<&str> = rules.iter().map(|rule| &*rule.checks.name).collect();
    let before = vec![Compiler::poll(Stage::Url, attributes).ok()?];
    Some(
        Checks { name: names.join(", ").into(), before, ..Checks::default() }
            .finished(engine.voting()),
    )
}
