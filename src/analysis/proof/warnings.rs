//! Warnings that take a proof. Each is certain, and past the work limit there are no more.

use std::collections::{BTreeSet, HashMap};

use spelguard_grammar::Span;

use super::rules::open_scope;
use crate::analysis::prover::{Encoder, Lit, Scope, Session, Stop, Truth, Work, World};
use crate::analysis::schema::Schema;
use crate::engine::Engine;
use crate::language::compile::Kind;
use crate::language::eval::Rule;
use crate::policy::files::diagnostic::{Diagnostic, Placed};
use crate::policy::lint::ALWAYS_FAILS;
use crate::policy::url::{UrlTable, Walk};

const LIMIT: usize = Work::LIMIT / 20;

#[derive(Clone, Copy)]
enum Flaw {
    Always(bool),
    AlwaysFails,
    IdleClause(Span),
}

pub(crate) struct RuleWarnings {
    work: Work,
    known: HashMap<String, Option<Flaw>>,
}

impl Default for RuleWarnings {
    fn default() -> Self {
        Self { work: Work::new(LIMIT), known: HashMap::new() }
    }
}

impl RuleWarnings {
    pub fn about(&mut self, engine: &Engine, text: &Placed, rule: &Rule) -> Option<Diagnostic> {
        let is_deliberate = matches!(
            text.value.trim().trim_end_matches("()"),
            "permitAll" | "denyAll" | "true" | "false"
        );
        // The checker says more about a constant that is no condition.
        if is_deliberate || rule.root().as_constant().is_some_and(|it| it.as_bool().is_none()) {
            return None;
        }
        let find = || flaw(engine, rule, &self.work).ok().flatten();
        let whole = text.part(0..text.value.len());
        Some(match (*self.known.entry(text.value.clone()).or_insert_with(find))? {
            Flaw::Always(answer) => {
                let meant = if answer { "permitAll" } else { "denyAll" };
                whole
                    .warning(format!("this rule is always {answer}"))
                    .advise(format!("if that is meant, write `{meant}`"))
            }
            Flaw::AlwaysFails => whole.warning(ALWAYS_FAILS),
            Flaw::IdleClause(span) => {
                let warning =
                    text.part(span.range()).warning("this clause cannot change the answer");
                warning.advise(
                    "the other clauses or the hierarchy already decide, so mend it or remove it",
                )
            }
        })
    }
}

/// Types are left out, since a test that they make needless is still worth having.
fn flaw(engine: &Engine, rule: &Rule, work: &Work) -> Result<Option<Flaw>, Stop> {
    let (schema, size) = (Schema::new(), rule.root().size as usize);
    work.spend(10 * size)?;
    let mut world = World::new(&schema, work);
    let scope = Scope { is_lenient: true, ..open_scope(&mut world) };
    let mut clauses = Vec::new();
    rule.root().visit(&mut |node, span| match &node.kind {
        Kind::Logic(_, terms) if span == node.span => {
            clauses.extend(terms.iter().map(|it| it.span))
        }
        _ => {}
    });
    work.spend(10 * size * clauses.len())?;
    let mut encoder = Encoder::new(&mut world, engine.settings(), scope);
    let whole = encoder.rule(rule);
    let changes = clauses.iter().map(|span| {
        work.spend(0)?;
        encoder.skipped = Some(*span);
        let (Truth { yes, no }, circuit) = (encoder.rule(rule), &mut encoder.world.circuit);
        let each =
            [circuit.choose(yes, !whole.yes, whole.yes), circuit.choose(no, !whole.no, whole.no)];
        Ok(circuit.any(each))
    });
    let changes = changes.collect::<Result<Vec<_>, Stop>>()?;
    let mut session = Session::new(&world, &[changes.as_slice(), &[whole.yes, whole.no]].concat())?;
    let mut may = |lit: Lit| session.allows(&[lit]);
    match (may(whole.yes)?, may(whole.no)?) {
        (true, true) => {}
        (false, false) => return Ok(Some(Flaw::AlwaysFails)),
        (answer, _) => return Ok(Some(Flaw::Always(answer))),
    }
    // Of two clauses that each make the other needless, the later is named.
    for (span, change) in clauses.into_iter().zip(changes).rev() {
        if !may(change)? {
            return Ok(Some(Flaw::IdleClause(span)));
        }
    }
    Ok(None)
}

/// For each URL rule that decides no request, the earlier rules that take its requests.
pub(crate) fn hidden_rules(table: &UrlTable) -> HashMap<usize, BTreeSet<usize>> {
    let (work, mut deciding, mut hiders) =
        (Work::new(LIMIT), BTreeSet::new(), HashMap::<_, BTreeSet<_>>::new());
    let walk = Walk {
        tables: &[table],
        work: &work,
        reads: &|_, _| false,
        matters: &|_| true,
        wants_all: true,
    };
    let walked = walk.run(&mut |region| {
        let matching =
            Vec::from_iter(region.matching(0).filter_map(|at| Some((at, table.rules.get(at)?))));
        for method in
            table.firewall.method_names().iter().filter_map(|it| table.firewall.method(it))
        {
            let mut own = matching.iter().filter(|it| it.1.methods.includes(method)).peekable();
            let Some((first, group)) = own.peek().map(|it| (it.0, it.1.group)) else { continue };
            for (at, rule) in own {
                if rule.group == group {
                    deciding.insert(*at)
                } else {
                    hiders.entry(*at).or_default().insert(first)
                };
            }
        }
        work.spend(10 * matching.len())
    });
    hiders.retain(|at, _| walked.is_ok() && !deciding.contains(at));
    hiders
}

/// The URL rules that some request must pass in some reading, each with such a request unless that
/// is in doubt. `None` if there may be others.
pub(crate) fn applying_rules(table: &UrlTable) -> Option<HashMap<usize, Option<String>>> {
    let (work, mut found) = (Work::new(LIMIT), HashMap::<_, Option<String>>::new());
    let walk = Walk {
        tables: &[table],
        work: &work,
        reads: &|_, _| false,
        matters: &|_| true,
        wants_all: false,
    };
    let walked = walk.run(&mut |region| {
        for method in table.firewall.method_names() {
            let gates = region.gates(0, method);
            work.spend(10 + 10 * gates.len())?;
            for own in gates.iter().flatten() {
                let request = found.entry(own.position).or_default();
                if request.is_none() && !region.is_doubtful() {
                    *request = Some(format!("{method} /{}", region.segments().join("/")));
                }
            }
        }
        Ok(())
    });
    // The regions follow only one reading of `%2F`.
    (walked.is_ok() && table.firewall.refuses_escaped(b'/')).then_some(found)
}
