//! Rules and clauses whose answer is known beforehand, such as `#state != 'A' or #state != 'B'`.
//!
//! Each finding is proved. Types are left out, since a test that they make needless is still worth
//! having.

use spelguard_grammar::tree::LogicOp;
use spelguard_grammar::{Code, Span};

use super::undeclared_role::asked;
use crate::analysis::polarity::{self, Choice, Grants};
use crate::analysis::proof::open_scope;
use crate::analysis::prover::{Encoder, Lit, Scope, Session, Stop, Truth, Work, World};
use crate::analysis::schema::Schema;
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::language::{Kind, Node, Rule, Uses};

/// The answer of `permitAll`, `denyAll`, `true` or `false`, or of a definition that is only that.
pub(crate) fn deliberate(node: &Node<'_>, text: &str) -> Option<bool> {
    if let Kind::Defined(definition, _) = &node.kind {
        return deliberate(&definition.body, &definition.source);
    }
    let answer = node.as_constant()?.as_bool()?;
    let letters = node.span.of(text).to_lowercase().replace(|it: char| !it.is_alphanumeric(), "");
    let word = letters.trim_start_matches("root");
    matches!(word, "permitall" | "denyall" | "true" | "false").then_some(answer)
}

fn finding(code: Code, span: Span, message: &str, advice: &str) -> Diagnostic {
    let finding = Diagnostic::from(Error::mistake(code, message).advise(advice).at(span));
    finding.warning_if(code != Code::AlwaysTrue)
}

/// Asks questions about the parts that `encode` turns into formulas.
fn session<T>(
    rule: &Rule,
    work: &Work,
    encode: impl FnOnce(&mut Encoder<'_, '_>) -> Result<(Vec<Lit>, T), Stop>,
) -> Result<(Session, T), Stop> {
    let schema = Schema::new();
    work.spend(10 * rule.root().size as usize)?;
    let mut world = World::new(&schema, work);
    let (roles, mut named) = (&rule.settings().roles, Vec::new());
    polarity::walk(rule.root(), &[], &mut |test| {
        let asked = asked(test, &roles.prefix).into_iter().map(|it| it.0);
        named.extend(asked.filter(|it| roles.hierarchy.mentions(it)));
    });
    world.authorities = Some(named);
    let scope = Scope { is_lenient: true, ..open_scope(&mut world) };
    let (roots, encoded) = encode(&mut Encoder::new(&mut world, rule.settings(), scope))?;
    Ok((Session::new(&mut world, &roots)?, encoded))
}

/// Each rule has one, so that a large policy misses no error.
fn own_limit(rule: &Rule) -> Work {
    Work::new(200_000 + 2_000 * rule.root().size as usize)
}

/// For each `? :`, whether either answer of its condition can grant where the other does not.
/// Without a proof, both can.
pub(crate) fn choices(rule: &Rule) -> Vec<Choice> {
    let (mut all, work) = (Vec::new(), own_limit(rule));
    polarity::walk(rule.root(), &[], &mut |test| {
        let Kind::Conditional(parts) = &test.node.kind else { return };
        let ([condition, ..], true) = (&**parts, test.is_own()) else { return };
        let asked = session(rule, &work, |encoder| {
            let both = [true, false].map(|answer| {
                encoder.forced = Some((condition.span, answer));
                encoder.rule(rule).yes
            });
            Ok((both.into(), both))
        });
        let [if_true, if_false] = asked.map_or([true; 2], |(mut session, [then, otherwise])| {
            [[then, !otherwise], [otherwise, !then]].map(|it| session.allows(&it).unwrap_or(true))
        });
        all.push((condition.span, Grants { if_true, if_false }));
    });
    all
}

/// A rule that is constant, or a clause that should restrict it and does not. A definition may well
/// be a constant, so only its clauses count.
pub(crate) fn find(rule: &Rule, is_definition: bool) -> Option<Diagnostic> {
    let (root, text) = (rule.root(), rule.source());
    // The checker says more about a constant that is no condition.
    let is_other_constant = root.as_constant().is_some_and(|it| it.as_bool().is_none());
    if deliberate(root, text).is_some() || is_other_constant {
        return None;
    }
    let mut clauses = Vec::new();
    polarity::walk(root, &[], &mut |test| {
        let Kind::Logic(op, terms) = &test.node.kind else { return };
        let is_and = *op == LogicOp::And;
        if test.is_own() && if is_and { test.grants.if_true } else { test.grants.if_false } {
            // A constant may be a switch, and an element has no value outside its selection.
            let varies =
                |it: &&Node<'_>| it.uses != Uses::NOTHING && !it.uses.any_of(Uses::CURRENT);
            // A lone test that cannot fail, such as `authentication != null`, is only caution.
            let joins_tests = |it: &&Node<'_>| {
                let mut found = false;
                it.visit(&mut |part, _| found |= matches!(part.kind, Kind::Logic(..)));
                found
            };
            clauses.extend(terms.iter().filter(varies).filter(joins_tests).map(|it| (it, is_and)));
        }
    });
    let (mut session, (whole, each)) = session(rule, &own_limit(rule), |encoder| {
        let whole = encoder.rule(rule);
        let each = Vec::from_iter(clauses.iter().map(|it| encoder.test(it.0)));
        let roots = each.iter().chain([&whole]).flat_map(|it| [it.yes, it.no]).collect();
        Ok((roots, (whole, each)))
    })
    .ok()?;
    let mut may =
        |it: Truth| Some((session.allows(&[it.yes]).ok()?, session.allows(&[it.no]).ok()?));
    let (code, message, advice) = match if is_definition { (true, true) } else { may(whole)? } {
        (true, false) => {
            (Code::AlwaysTrue, "this rule is always true", "if that is meant, write `permitAll`")
        }
        (false, true) => {
            (Code::NeverGrants, "this rule is always false", "if that is meant, write `denyAll`")
        }
        (false, false) => (
            Code::NeverGrants,
            "nobody passes this rule, since it always fails",
            "mend it, or write `denyAll`",
        ),
        (true, true) => {
            let mut all = clauses.iter().zip(each);
            let ((clause, answer), _) =
                all.find(|((_, answer), it)| may(*it) == Some((*answer, !answer)))?;
            let message = format!("this clause is always {answer}, so it keeps nobody out");
            return Some(finding(Code::AlwaysTrue, clause.span, &message, "mend it, or remove it"));
        }
    };
    Some(finding(code, root.span, message, advice))
}

/// A clause that the others make needless. It cannot grant, so all rules share one limit.
pub(crate) fn idle_clause(rule: &Rule, work: &Work) -> Option<Diagnostic> {
    let mut clauses = Vec::new();
    rule.root().visit(&mut |node, span| match &node.kind {
        Kind::Logic(_, terms) if span == node.span => {
            clauses.extend(terms.iter().map(|it| it.span))
        }
        _ => {}
    });
    clauses.first()?;
    work.spend(10 * rule.root().size as usize * clauses.len()).ok()?;
    let (mut session, changes) = session(rule, work, |encoder| {
        let whole = encoder.rule(rule);
        let changes = clauses.iter().map(|span| {
            work.spend(0)?;
            encoder.skipped = Some(*span);
            let (Truth { yes, no }, circuit) = (encoder.rule(rule), &mut encoder.world.circuit);
            let each = [
                circuit.choose(yes, !whole.yes, whole.yes),
                circuit.choose(no, !whole.no, whole.no),
            ];
            Ok(circuit.any(each))
        });
        changes.collect::<Result<Vec<_>, Stop>>().map(|all| (all.clone(), all))
    })
    .ok()?;
    // Of two clauses that each make the other needless, the later is named.
    let mut all = clauses.into_iter().zip(changes).rev();
    let (span, _) = all.find(|(_, change)| matches!(session.allows(&[*change]), Ok(false)))?;
    let advice = "the other clauses or the hierarchy already decide, so mend it or remove it";
    Some(finding(Code::IdleClause, span, "this clause cannot change the answer", advice))
}
