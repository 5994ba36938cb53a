//! Checks a request against its gates.

use std::collections::HashSet;

use smallvec::SmallVec;

use super::UrlRequest;
use super::path::NormalPath;
use super::request::Request;
use super::table::{Gates, UrlRule, UrlTable};
use crate::engine::Engine;
use crate::language::{Context, Origin, REQUEST, Root};
use crate::method::access::checks::{Checks, Compiler};
use crate::method::access::{Refusal, Stage};
use crate::method::guard::invocation::Invocation;
use crate::records::Watch;

impl UrlTable {
    /// An error comes with the position of the gate that refused.
    pub async fn check(
        &self,
        engine: &Engine,
        gates: &Gates,
        request: (&UrlRequest<'_>, &NormalPath<'_>),
        outer: &Context<'_>,
    ) -> Result<(), (usize, Refusal)> {
        let Some(watch) = Watch::of(engine, outer.caller) else {
            return self.pass(engine, gates, request, outer).await;
        };
        let outer = watch.context(outer);
        let outcome = self.pass(engine, gates, request, &outer).await;
        watch.admitted(self, gates, request, &outer, outcome)
    }

    async fn pass(
        &self,
        engine: &Engine,
        gates: &Gates,
        (sent, path): (&UrlRequest<'_>, &NormalPath<'_>),
        outer: &Context<'_>,
    ) -> Result<(), (usize, Refusal)> {
        let request = Request::new(sent, &path.decoded);
        for (position, gate) in gates.iter().enumerate() {
            let rules: SmallVec<[&UrlRule; 2]> = self.rules_of(gate).collect();
            let pooled;
            let checks = match rules.as_slice() {
                [] => &self.unmatched,
                [only] => &*only.checks,
                several => {
                    pooled = pool(engine, several);
                    pooled.as_ref().unwrap_or(&self.unmatched)
                }
            };
            let mut context =
                Context::of(outer.caller).at_time_of(outer).variable(REQUEST, &request);
            if self.sees_results {
                let [result, row] =
                    [Root::ReturnObject, Root::FilterObject].map(|it| outer.root(it).clone());
                context = context.return_object(result).filter_object(row);
            }
            for rule in rules.iter().filter(|rule| rule.pattern.has_variables) {
                let segments = path.segments(gate.division);
                rule.pattern.capture(&segments, gate.fit, |name, value| {
                    context.bind(name, Origin::Path, value);
                });
            }
            for it in outer.bindings() {
                let origin =
                    if it.origin == Origin::Variable { it.origin } else { Origin::Argument(None) };
                context.bind(it.name, origin, it.value.clone());
            }
            let invocation = Invocation { engine, checks };
            match checks.awaits {
                None => invocation.authorize_unwatched(&checks.before, &context),
                Some(_) => {
                    Box::pin(invocation.authorize_unwatched_async(&checks.before, &context)).await
                }
            }
            .map_err(|refusal| (position, refusal))?;
        }
        Ok(())
    }
}

/// One poll on the attributes of all the rules, unless they have none.
fn pool(engine: &Engine, rules: &[&UrlRule]) -> Option<Checks> {
    let mut seen = HashSet::new();
    let all = rules.iter().flat_map(|rule| &rule.checks.secured);
    let attributes = all.filter(|attribute| seen.insert(attribute.as_str())).cloned();
    let name = Vec::from_iter(rules.iter().map(|rule| &*rule.checks.name)).join(", ").into();
    let before = vec![Compiler::poll(Stage::Url, attributes).ok()?];
    Some(Checks { name, before, ..Checks::default() }.finished(engine.voting()))
}
