//! The findings in a policy, held against the application's schema.

use std::collections::HashSet;

use indexmap::IndexMap;
use spelguard_grammar::Code;

use super::findings::authority_for_role::Vocabulary;
use super::findings::{
    ambiguous_overlap, doubtful_name, foreign_method, foreign_url, hidden_rule, of_routes,
    text_capture, tied_methods, uncovered, unmatched_method, unmatched_url,
};
use super::proof::{Looseness, invariants};
use super::routes::Served;
use super::rule::Examiner;
use super::schema::{Argument, Inputs, Schema};
use super::waivers::{Waiver, excuse};
use super::{function, settings};
use crate::diagnostic::{Diagnostic, Placed};
use crate::engine::Engine;
use crate::language::RoleHierarchy;
use crate::language::value::Type;
use crate::method::access::Stage;
use crate::method::access::checks::Demand;
use crate::method::guard::Site;
use crate::policy::Draft;
use crate::policy::document::{Access, InvariantEntry, MethodEntry, Subject};
use crate::policy::url::UrlRule;

/// By the entry whose waivers may excuse them.
#[derive(Default)]
pub(crate) struct Findings {
    urls: IndexMap<usize, Vec<Diagnostic>>,
    methods: IndexMap<usize, Vec<Diagnostic>>,
    pub general: Vec<Diagnostic>,
}

impl Findings {
    pub fn url(&mut self, entry: usize, finding: Diagnostic) {
        self.urls.entry(entry).or_default().push(finding);
    }

    pub fn method(&mut self, entry: usize, finding: Diagnostic) {
        self.methods.entry(entry).or_default().push(finding);
    }
}

/// The policy's faults and findings, in the order of its files.
pub(crate) fn findings(draft: &Draft) -> Vec<Diagnostic> {
    let (document, schema) = (draft.document(), draft.engine().schema_for_checking());
    let vocabulary = Vocabulary::of(draft);
    let mut analysis = Analysis::of_entries(draft, draft.engine(), &schema, &vocabulary);
    analysis.settings();
    analysis.between_entries();
    let Findings { mut urls, mut methods, general: mut all } = analysis.found;
    let mut add = |found: Option<Vec<Diagnostic>>, read: &[Diagnostic], waivers: &[Waiver]| {
        all.extend(excuse([read, &found.unwrap_or_default()].concat(), waivers));
    };
    for (at, entry) in document.urls.iter().enumerate() {
        add(urls.swap_remove(&at), &entry.repeats, &entry.waivers);
    }
    for (at, entry) in document.methods.iter().enumerate() {
        add(methods.swap_remove(&at), &entry.repeats, &entry.waivers);
    }
    for (entry, idle) in document.invariants.iter().zip(invariants::idle(draft)) {
        let found = in_invariant(draft, &schema, &vocabulary, entry);
        add(Some(found), Vec::from_iter(idle).as_slice(), &entry.waivers);
    }
    all.extend(document.findings.iter().cloned());
    ordered(draft, all)
}

fn ordered(draft: &Draft, mut found: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let document = draft.document();
    let key = |it: &Diagnostic| it.place().map(|it| (it.file().to_owned(), it.span.clone()));
    let faults = HashSet::<_>::from_iter(draft.faults.iter().filter_map(key));
    // What is missing from a broken policy may be in the part that could not be read.
    let is_sure = |it: &Diagnostic| {
        let is_lack = matches!(
            it.code(),
            Code::Uncovered
                | Code::PartlyCovered
                | Code::UnguardedHandler
                | Code::FallsThrough
                | Code::UnusedWaiver
                | Code::IdleInvariant
        );
        draft.faults.is_empty() || !is_lack && key(it).is_none_or(|own| !faults.contains(&own))
    };
    found.retain(is_sure);
    let in_a_file =
        |it: Diagnostic| if it.file().is_empty() { it.in_file(&document.name()) } else { it };
    let mut all = Vec::from_iter(draft.faults.iter().cloned().chain(found).map(in_a_file));
    document.sort(&mut all);
    all.dedup_by(|one, other| key(one) == key(other) && one.message() == other.message());
    all
}

/// A misspelt invariant would hold, and say nothing.
fn in_invariant(
    draft: &Draft,
    schema: &Schema,
    vocabulary: &Vocabulary<'_>,
    entry: &InvariantEntry,
) -> Vec<Diagnostic> {
    let Ok(own) = invariants::as_policy(draft, entry) else { return Vec::new() };
    // Its functions need be no methods of the policy.
    let schema = if matches!(entry.subject, Subject::Function) { &Schema::new() } else { schema };
    // Only the policy's engine has been told the types that the schema names.
    let Findings { urls, methods, .. } =
        Analysis::of_entries(&own, draft.engine(), schema, vocabulary).found;
    // It may well fail for a caller whom it is not about.
    let all = urls.into_values().chain(methods.into_values()).flatten();
    let all = all.filter(|it| it.code() != Code::MayBeAnonymous);
    // A pattern that misses its requests promises nothing about them.
    all.map(|it| if it.code() == Code::ForeignSyntax { it.stopping() } else { it }).collect()
}

struct Analysis<'a> {
    draft: &'a Draft,
    schema: &'a Schema,
    vocabulary: &'a Vocabulary<'a>,
    examiner: Examiner<'a>,
    looseness: Looseness<'a>,
    found: Findings,
}

impl<'a> Analysis<'a> {
    /// Looks at each URL rule and method rule by itself.
    fn of_entries(
        draft: &'a Draft,
        engine: &'a Engine,
        schema: &'a Schema,
        vocabulary: &'a Vocabulary<'a>,
    ) -> Self {
        let (examiner, looseness) = (Examiner::new(engine), Looseness::new(draft));
        let mut analysis =
            Self { draft, schema, vocabulary, examiner, looseness, found: Findings::default() };
        analysis.urls();
        analysis.methods();
        analysis
    }

    fn between_entries(&mut self) {
        let Self { draft, schema, looseness, found, .. } = self;
        let (table, meetings) = (draft.urls(), looseness.meetings());
        if let (None, Some(first)) =
            (&meetings, table.rules.first().filter(|_| looseness.may_differ()))
        {
            let message = "the URL patterns are too intricate to tell whether one hides another";
            let advice = "use fewer that have `**` before their end or, if you have checked them, waive this";
            found
                .url(first.entry, first.written.place.finding(Code::Limit, message).advise(advice));
        }
        hidden_rule::find(table, meetings.as_ref(), looseness, found);
        ambiguous_overlap::find(draft, meetings.as_ref(), looseness, found);
        tied_methods::find(draft, found);
        let served = Served::new(schema.routes.as_deref().unwrap_or_default(), &table.firewall);
        let routes = Vec::from_iter(served.coverage(table));
        routes.iter().for_each(|it| uncovered::route(it, &table.firewall, found));
        of_routes::find(draft, schema, &routes, found);
    }

    fn settings(&mut self) {
        let (engine, document, builder) =
            (self.draft.engine(), self.draft.document(), &self.draft.builder);
        let found = &mut self.found.general;
        let in_code = builder.prefix.as_ref().map(|it| Placed::alone("<role_prefix>", it));
        found.extend(document.prefixes.iter().chain(&in_code).filter_map(doubtful_name::in_prefix));
        let in_code = builder.hierarchy.as_ref().map(|it| Placed::alone("<role_hierarchy>", it));
        for lines in document.hierarchy.iter().chain(&in_code) {
            found.extend(doubtful_name::in_hierarchy(lines));
            for name in lines.value.parse::<RoleHierarchy>().unwrap_or_default().names() {
                let place = || {
                    lines
                        .value
                        .find(name)
                        .map_or(lines.place.clone(), |at| lines.part(at..at + name.len()))
                };
                found.extend(settings::in_hierarchy(engine, name).map(|it| it.at(place())));
            }
        }
        let in_code = builder.definitions.iter().map(|it| {
            (it.name(), Placed::alone(&format!("<{}>", it.signature), &it.body), &[][..])
        });
        let in_files = document
            .definitions
            .iter()
            .map(|it| (it.source().name(), it.body.clone(), &*it.waivers));
        for (name, body, waivers) in in_code.chain(in_files) {
            let more = |root: &_| self.vocabulary.find(root);
            let own = settings::in_definition(engine, &name.unwrap_or_default(), more, waivers);
            found.extend(
                own.into_iter().map(|it| if it.place().is_some() { it } else { body.locate(it) }),
            );
        }
    }

    fn rule(&mut self, text: &Placed, uses: &[(&str, Inputs)]) -> Vec<Diagnostic> {
        let Some(rule) = self.draft.rule(text) else { return Vec::new() };
        let mut found = self.examiner.condition(rule, uses);
        let said = Vec::from_iter(found.iter().map(|it| it.error().span()));
        found.extend(
            self.vocabulary
                .find(rule.root())
                .into_iter()
                .filter(|it| !said.contains(&it.error().span())),
        );
        found.into_iter().map(|it| text.locate(it)).collect()
    }

    fn attributes(&self, stage: Stage, pattern: &Placed, words: &[Placed]) -> Vec<Diagnostic> {
        if words.is_empty() {
            let message = format!("`{}` has no attributes, and so grants nothing", pattern.value);
            return vec![pattern.place.finding(Code::NeverGrants, message).into_warning()];
        }
        let values = Vec::from_iter(words.iter().map(|it| it.value.clone()));
        let found = function::in_attributes(self.draft.engine(), stage, &values);
        found.into_iter().filter_map(|(at, it)| Some(words.get(at)?.locate(it))).collect()
    }

    fn urls(&mut self) {
        let (document, table) = (self.draft.document(), self.draft.urls());
        for (at, entry) in document.urls.iter().enumerate() {
            let rules = table.rules.get(table.positions_of(at)).unwrap_or_default();
            let mut own =
                Vec::from_iter(rules.iter().flat_map(|it| text_capture::clashes(document, it)));
            match &entry.access {
                Access::Secured(words) => {
                    own.extend(self.attributes(Stage::Url, &entry.pattern, words))
                }
                Access::Rule(text) => {
                    let slips = self.draft.rule(text).map(|it| text_capture::find(it, rules));
                    own.extend(slips.into_iter().flatten().map(|it| text.locate(it)));
                    let known =
                        if document.is_promise { Inputs::unknown() } else { Inputs::default() };
                    own.extend(self.rule(
                        text,
                        &[("", Inputs { args: captures(rules), this: None, ..known })],
                    ));
                }
            }
            own.into_iter().for_each(|it| self.found.url(at, it));
        }
        foreign_url::find(self.draft, &self.looseness, &mut self.found);
        if let Some(routes) = &self.schema.routes {
            unmatched_url::find(table, &Served::new(routes, &table.firewall), &mut self.found);
        }
    }

    fn methods(&mut self) {
        /// Each suggestion takes a pass over all the names.
        const MOST_SUGGESTIONS: usize = 100;
        let (draft, schema) = (self.draft, self.schema);
        let (entries, table) = (&draft.document().methods, draft.method_table());
        if let (None, Some(first), Err(error)) =
            (&schema.methods, entries.first(), Site::require_list())
        {
            let finding = first.pattern.place.finding(Code::UnmatchedPattern, error.message());
            let advice = "declare the methods in the schema, or a misspelt pattern would be missed";
            self.found.method(0, finding.advise(advice).warning_if(!schema.has_all_methods));
        }
        let mut decided = vec![Vec::new(); entries.len()];
        let methods = schema.guarded_by_policy();
        for method @ (name, _) in &methods {
            match table.find(name).and_then(|(at, _)| decided.get_mut(at)) {
                Some(own) => own.push(*method),
                // Without a schema, the function may be for another policy. Its site will tell.
                None => self
                    .found
                    .general
                    .extend(schema.has_all_methods.then(|| uncovered::method(name))),
            }
        }
        let (names, mut strays) = (Vec::from_iter(methods.iter().map(|it| it.0)), 0);
        for (at, ((entry, (pattern, _)), own)) in
            entries.iter().zip(table.rules.iter()).zip(decided).enumerate()
        {
            let foreign = foreign_method::find(draft, entry);
            let is_stray = own.is_empty()
                && schema.methods.is_some()
                && (foreign.is_none() || schema.has_all_methods)
                && !names.iter().any(|name| pattern.matches(name));
            strays += usize::from(is_stray);
            let names = if strays < MOST_SUGGESTIONS { &*names } else { &[] };
            let stray = is_stray.then(|| unmatched_method::find(draft, entry, pattern, names));
            let found = foreign.into_iter().chain(stray.flatten()).chain(self.method(entry, &own));
            Vec::from_iter(found).into_iter().for_each(|it| self.found.method(at, it));
        }
    }

    /// Checks an entry's rules for each method that it decides.
    fn method(&mut self, entry: &MethodEntry, methods: &[(&str, &Inputs)]) -> Vec<Diagnostic> {
        let (mut found, unknown) = (Vec::new(), Inputs::unknown());
        for (demand, words) in &entry.demands {
            let Some(text) = words.first().filter(|_| demand.is_rule()) else {
                found.extend(self.attributes(Stage::Secured, &entry.pattern, words));
                continue;
            };
            let target = words.get(1).map(|it| it.value.as_str()).filter(|it| !it.is_empty());
            let is_untargeted = *demand == Demand::PreFilter && target.is_none();
            if let Some((name, inputs)) =
                methods.iter().find(|it| is_untargeted && it.1.only_argument().is_none())
            {
                let message = format!(
                    "every call of `{name}` fails, since it has {} arguments and the filter has no target",
                    inputs.args.len()
                );
                let advice = "name the argument to filter in `filter_target`";
                found.push(text.place.finding(Code::InvalidRule, message).advise(advice));
            }
            let all = methods.iter().copied().chain(methods.is_empty().then_some(("", &unknown)));
            let uses = Vec::from_iter(all.map(|(name, inputs)| (name, inputs.at(*demand, target))));
            found.extend(self.rule(text, &uses));
        }
        found
    }
}

fn captures(rules: &[UrlRule]) -> Vec<Argument> {
    let mut all = IndexMap::<&str, Vec<Type>>::new();
    for (name, captured) in rules.iter().flat_map(|rule| rule.pattern.types()) {
        all.entry(name).or_default().push(captured.in_rules());
    }
    let args = all.into_iter().map(|(name, types)| Argument {
        name: name.into(),
        position: None,
        of_type: Type::union(types),
    });
    args.collect()
}
