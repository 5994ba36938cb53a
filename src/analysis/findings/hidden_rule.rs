//! URL rules that decide nothing, since earlier ones match all their requests. `/**` above
//! `/admin/**` opens the admin's pages. It is only a warning if the earlier rules are no looser.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashMap, HashSet};

use spelguard_grammar::Code;

use crate::analysis::policy::Findings;
use crate::analysis::proof::{FINDING_LIMIT, Looseness, Meetings};
use crate::analysis::prover::Work;
use crate::diagnostic::Diagnostic;
use crate::policy::url::{Methods, UrlRule, UrlTable, Walk};

pub(crate) fn find(
    table: &UrlTable,
    meetings: Option<&Meetings>,
    looseness: &Looseness<'_>,
    found: &mut Findings,
) {
    let mut together = meetings.map(|it| hiders(table, it)).unwrap_or_default();
    let applying = LazyCell::new(|| applying_rules(table));
    for (at, rule) in table.rules.iter().enumerate() {
        let (alone, together) = (covering(table, at, rule), together.remove(&at));
        let Some(all) = together.clone().or(alone.clone()) else { continue };
        // Without the meetings, any rule above the one that covers it may take its requests.
        let is_earlier = |other: &usize| all.last().is_some_and(|last| other <= last);
        let takers = together.unwrap_or_else(|| (0..at).filter(is_earlier).collect());
        let can_grant = takers.iter().any(|other| looseness.may_grant_more(&[*other], &[at]));
        // A path must also pass the rules for its other readings, hidden or not. So whoever
        // removes a hidden rule may let requests in.
        let remaining_use =
            applying.as_ref().map_or(Some(&None), |all| all.get(&at)).map(|request| {
                request.as_ref().map_or(
                    "may still apply to other spellings of a path, or with a final slash".into(),
                    |request| format!("still applies to other spellings, such as `{request}`"),
                )
            });
        let shown = alone.unwrap_or(all);
        let shown = Vec::from_iter(shown.iter().filter_map(|at| table.rules.get(*at)));
        found.url(rule.entry, hidden(rule, &shown, remaining_use).warning_if(!can_grant));
    }
}

/// The earlier rules whose patterns plainly cover this one. This has no work limit.
fn covering(table: &UrlTable, at: usize, rule: &UrlRule) -> Option<BTreeSet<usize>> {
    let (mut taken, mut all) = (Methods::default(), BTreeSet::new());
    for position in table.wider_than(&rule.pattern).into_iter().take_while(|it| *it < at) {
        let other = table.rules.get(position)?;
        let adds = !other.methods.among(rule.methods).without(taken).is_empty();
        if adds && other.group != rule.group && other.pattern.covers(&rule.pattern) {
            taken = taken.with(other.methods);
            all.insert(position);
        }
    }
    taken.includes(rule.methods).then_some(all)
}

/// For each rule that decides no request, the earlier rules that take its requests.
fn hiders(table: &UrlTable, meetings: &Meetings) -> HashMap<usize, BTreeSet<usize>> {
    let (mut deciding, mut hiders) = (HashSet::new(), HashMap::<_, BTreeSet<_>>::new());
    let methods = table.firewall.method_names().iter().filter_map(|it| table.firewall.method(it));
    for (method, matching) in methods.flat_map(|it| meetings.keys().map(move |all| (it, all))) {
        let own = matching.iter().filter_map(|at| Some((*at, table.rules.get(*at)?)));
        let own = Vec::from_iter(own.filter(|it| it.1.methods.includes(method)));
        let mut groups = own.chunk_by(|one, next| one.1.group == next.1.group);
        let first = Vec::from_iter(groups.next().into_iter().flatten().map(|it| it.0));
        groups.flatten().for_each(|it| hiders.entry(it.0).or_default().extend(&first));
        deciding.extend(first);
    }
    hiders.retain(|at, _| !deciding.contains(at));
    hiders
}

/// The rules that some request must pass in some reading, each with such a request unless that is
/// in doubt. `None` if there may be others.
fn applying_rules(table: &UrlTable) -> Option<HashMap<usize, Option<String>>> {
    let (work, mut found) = (Work::new(FINDING_LIMIT), HashMap::<_, Option<String>>::new());
    let (reads, matters) = (&|_: &_, _: &_| false, &|_: &_| true);
    let walk =
        Walk { tables: &[table], work: &work, reads, matters, followed: &[], wants_all: false };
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

fn hidden(rule: &UrlRule, hiders: &[&UrlRule], remaining_use: Option<String>) -> Diagnostic {
    const MOST_SHOWN: usize = 4;
    let shown = hiders.iter().take(MOST_SHOWN).map(|it| &it.written);
    let named = shown.clone().map(|it| format!("`{}` at {}", it.value, it.place));
    let more = (hiders.len() > MOST_SHOWN).then(|| "others".to_owned());
    let together = if hiders.len() > 1 { " together" } else { "" };
    let all = Vec::from_iter(named.chain(more)).join(" and ");
    let mut message = format!("`{}` is hidden by {all}{together}", rule.written.value);
    let mut advice = "the first match decides, so put the narrower rule first".to_owned();
    if let Some(words) = remaining_use {
        message += &format!(", but {words}");
        advice += "; removing it may let requests in";
    }
    let finding = rule.written.place.finding(Code::HiddenRule, message).advise(advice);
    shown.fold(finding, |finding, it| finding.label(&it.place, "this decides first"))
}
