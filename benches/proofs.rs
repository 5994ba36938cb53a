//! How long proofs take: `cargo bench --bench proofs`.

use std::time::{Duration, Instant};

use spelguard::policy::proof::Diff;
use spelguard::policy::{Draft, Source};
use spelguard::{BoxError, Engine};

const ABAC: &str = "hasAnyRole('ADMIN','AUDITOR') or (returnObject.tenant == principal.tenant and \
    returnObject.level <= principal.clearance and !returnObject.tags.contains('secret') and #amount < 1000)";

/// 200 roles in chains of ten, and 1,000 rules of the usual shapes.
fn large(rule: impl Fn(usize, String) -> String, more: &str) -> Result<Draft, BoxError> {
    let chain = |first: usize| {
        Vec::from_iter((first..first + 10).map(|it| format!("ROLE_R{it}"))).join(" > ")
    };
    let mut text = format!(
        "role_hierarchy = [{more}{}]\n",
        String::from_iter((0..20).map(|it| format!("'{}',", chain(it * 10))))
    );
    for at in 0..1_000 {
        let (service, role) = (at / 5, format!("hasRole('R{}')", at % 200));
        let (pattern, methods, access) = match at % 5 {
            _ if at % 100 == 99 => (format!("/**/*.ext{at}"), "", role),
            _ if at % 100 == 98 => (format!("/api/*/status{at}"), "", role),
            0 => (format!(r"/api/service{service}/docs/{{id:\d+}}"), "methods = ['DELETE']", role),
            1 => (
                format!("/api/service{service}/users/{{name}}/**"),
                "",
                format!("{role} or #name == authentication.name"),
            ),
            2 => (
                format!("/api/service{service}/tenants/{{t}}/*"),
                "",
                format!("{role} and #t == principal.tenant"),
            ),
            3 => (
                format!("/api/service{service}/**"),
                "methods = ['GET']",
                format!("{role} or hasRole('R7')"),
            ),
            _ => (format!("/api/service{service}/**"), "", role),
        };
        text += &format!(
            "[[url]]\npattern = '{pattern}'\n{methods}\naccess = \"{}\"\n",
            rule(at, access)
        );
    }
    Ok(Draft::load(Engine::builder(), [Source::toml("policy", text)])?)
}

fn pigeons(holes: usize) -> String {
    let roles = |all: Vec<(usize, usize)>| {
        Vec::from_iter(all.iter().map(|(a, b)| format!("'{a}_{b}'"))).join(",")
    };
    let nested = (0..=holes).map(|pigeon| {
        format!("hasAnyRole({})", roles((0..holes).map(|it| (pigeon, it)).collect()))
    });
    let alone = (0..holes).flat_map(|hole| {
        (1..=holes).map(move |one| {
            format!(
                "!(hasRole('{one}_{hole}')&&hasAnyRole({}))",
                roles((0..one).map(|it| (it, hole)).collect())
            )
        })
    });
    Vec::from_iter(nested.chain(alone)).join("&&")
}

fn report(
    name: &str,
    runs: usize,
    compare: impl Fn() -> Result<Diff, BoxError>,
) -> Result<(), BoxError> {
    let (mut best, mut diff) = (Duration::MAX, Diff::default());
    for _ in 0..runs {
        let start = Instant::now();
        diff = compare()?;
        best = best.min(start.elapsed());
    }
    let (gains, losses, unknown) = (diff.gains.len(), diff.losses.len(), diff.unknown.len());
    println!(
        "{name:42}{best:>10.2?}  {}: {gains} gains, {losses} losses, {unknown} unknown",
        diff.verdict()
    );
    diff.unknown.iter().take(1).for_each(|it| println!("  {it}"));
    Ok(())
}

fn main() -> Result<(), BoxError> {
    let rules = |old: &str, new: &str| Ok(Diff::of_rules(Engine::builder(), old, new)?);
    report("two role rules", 20, || {
        rules("hasRole('A') and hasRole('B')", "hasRole('A') or hasRole('B')")
    })?;
    report("abac, `<` to `<=`", 20, || rules(ABAC, &ABAC.replace("< 1000", "<= 1000")))?;
    report("abac, `and` to `or`", 20, || rules(ABAC, &ABAC.replace("and #amount", "or #amount")))?;
    let old = large(|_, rule| rule, "")?;
    for (name, new) in [
        (
            "1,000 rules, one changed",
            large(|at, rule| if at == 504 { "isAuthenticated()".into() } else { rule }, "")?,
        ),
        ("1,000 rules, a line in the hierarchy", large(|_, rule| rule, "'ROLE_R19 > ROLE_R20',")?),
        ("1,000 rules, all changed", large(|_, rule| format!("hasRole('ROOT') or {rule}"), "")?),
    ] {
        report(name, 2, || Ok(old.diff(&new)))?;
    }
    report("built to be hard", 1, || rules("denyAll", &pigeons(10)))?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .filter_map(|it| it.strip_prefix("VmHWM:"))
        .for_each(|it| println!("peak memory: {}", it.trim()));
    Ok(())
}
