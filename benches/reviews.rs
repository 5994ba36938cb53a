//! How the time and the memory of a review grow with its input: `cargo bench --bench reviews`.
//!
//! Each case runs in a process of its own, to have its own peak of memory.

use std::process::Command;
use std::time::Instant;

use spelguard::__tooling::check;
use spelguard::policy::proof::Diff;
use spelguard::policy::{Draft, LivePolicy, Source};
use spelguard::{BoxError, Engine, Schema};

/// The work to time, which says what it found.
type Work = Box<dyn Fn() -> Result<String, BoxError>>;
type Prepare = fn(usize) -> Result<Work, BoxError>;

/// Each is run at its size, and at a tenth of it.
const CASES: [(&str, usize, Prepare); 11] = [
    ("who-can, a list of values", 1_000, |n| {
        who_can(format!("{{{}}}.contains(#id)", list(n, ", ", |it| it.to_string())))
    }),
    ("who-can, a list of authorities", 1_000, |n| {
        who_can(format!("hasAnyAuthority({})", list(n, ", ", |it| format!("'a{it}'"))))
    }),
    ("check, rules and routes", 10_000, checking),
    ("routes", 10_000, routes),
    ("diff, rules and handlers, one changed", 10_000, handlers),
    ("diff, method rules with themselves", 10_000, |n| methods(n, "")),
    ("diff, method rules, another hierarchy", 10_000, |n| {
        methods(n, "role_hierarchy = ['ROLE_X > ROLE_7']\n")
    }),
    ("reload, an invariant for ten rules", 1_000, reload),
    ("diff, patterns such as /api/v0*/**", 80, versions),
    ("diff, a chain of comparisons", 300, |n| chain(n, |all| all.replacen('<', "<=", 1))),
    ("diff, a chain and what it implies", 300, |n| chain(n, |all| format!("{all} and #a0 < #a2"))),
];

fn list(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..count).map(item)).join(separator)
}

fn toml(text: String) -> Source {
    Source::toml("file", text)
}

fn url(pattern: &str, rule: &str) -> String {
    format!("[[url]]\npattern = '{pattern}'\naccess = \"{rule}\"\n")
}

fn draft(text: String, schema: Option<Schema>) -> Result<Draft, BoxError> {
    let engine = schema.into_iter().fold(Engine::builder(), |it, schema| it.schema(schema));
    Ok(Draft::load(engine, [toml(text)])?)
}

fn comparing(old: Draft, new: Draft) -> Result<Work, BoxError> {
    Ok(Box::new(move || Ok(summary(&old.diff_policy_only(&new)))))
}

fn summary(diff: &Diff) -> String {
    format!("{}, {} unknown", diff.verdict(), diff.unknown.len())
}

fn who_can(rule: String) -> Result<Work, BoxError> {
    let policy = draft(format!("[[method]]\npattern = 'D.f'\npre_authorize = \"{rule}\""), None)?;
    Ok(Box::new(move || Ok(format!("{} ways", policy.who_can_call("D.f")?.ways.len()))))
}

fn url_rules(count: usize) -> String {
    list(count, "", |n| match n % 2 {
        0 => url(&format!("/api/s{n}/**"), &format!("hasRole('R{}')", n % 200)),
        _ => url(
            &format!("/api/s{n}/{{name}}"),
            &format!("hasRole('R{}') and #name == authentication.name", n % 200),
        ),
    })
}

/// A route and a handler for each URL rule. The first handler asks for `role`.
fn schema(count: usize, role: &str) -> Result<Schema, BoxError> {
    let routes = list(count, ",", |n| format!("'GET /api/s{n}/{{id}}'"));
    let handlers = list(count, "", |n| format!("'GET /api/s{n}/{{id}}' = 'app::h{n}'\n"));
    let guarded = list(count, "", |n| {
        format!("'app::h{n}' = ['roles_allowed(\"{}\")']\n", if n == 0 { role } else { "A" })
    });
    Ok(Schema::load(toml(format!(
        "complete = true\nroutes = [{routes}]\n[handlers]\n{handlers}[guarded]\n{guarded}"
    )))?)
}

fn checking(count: usize) -> Result<Work, BoxError> {
    let (policy, schema) = (toml(url_rules(count)), schema(count, "A")?);
    Ok(Box::new(move || {
        Ok(format!("{} findings", check(vec![policy.clone()], Some(schema.clone())).1.len()))
    }))
}

fn routes(count: usize) -> Result<Work, BoxError> {
    let policy = draft(url_rules(count), Some(schema(count, "A")?))?;
    Ok(Box::new(move || Ok(format!("{} routes", policy.routes().len()))))
}

fn handlers(count: usize) -> Result<Work, BoxError> {
    let [old, new] = ["A", "B"].map(|role| draft(url_rules(count), Some(schema(count, role)?)));
    let (old, new) = (old?, new?);
    Ok(Box::new(move || Ok(summary(&old.diff(&new)))))
}

fn methods(count: usize, change: &str) -> Result<Work, BoxError> {
    let rules = list(count, "", |n| {
        format!("[[method]]\npattern = 'T{n}.get*'\npre_authorize = \"hasRole('{n}')\"\n")
    });
    comparing(draft(rules.clone(), None)?, draft(format!("{change}{rules}"), None)?)
}

fn reload(count: usize) -> Result<Work, BoxError> {
    let invariants = list(count / 10, "", |n| {
        let n = n * 10 + n % 2;
        format!(
            "[[invariant]]\nname = '{n}'\nurl.pattern = '/api/s{n}/**'\nrequires = \"hasRole('R{}')\"\n",
            n % 200
        )
    });
    let live = LivePolicy::load(Engine::builder(), [toml(url_rules(count) + &invariants)])?;
    Ok(Box::new(move || {
        live.reload()?;
        Ok(format!("{} invariants", live.current().prove().len()))
    }))
}

fn versions(count: usize) -> Result<Work, BoxError> {
    let rules = list(count, "", |n| url(&format!("/api/v{n}*/**"), &format!("hasRole('R{n}')")));
    comparing(
        draft(rules.clone(), None)?,
        draft(rules.replace("hasRole(", "hasAnyRole('X', "), None)?,
    )
}

fn chain(count: usize, edit: fn(&str) -> String) -> Result<Work, BoxError> {
    let old = list(count, " and ", |n| format!("#a{n} < #a{}", n + 1));
    let types = list(count + 1, "", |n| format!("variables.a{n} = 'integer'\n"));
    let engine = Engine::builder().schema(Schema::load(toml(types))?);
    Ok(Box::new(move || Ok(summary(&Diff::of_rules(engine.clone(), &old, &edit(&old))?))))
}

fn measure((name, size, prepare): (&str, usize, Prepare)) -> Result<(), BoxError> {
    let (works, mut best, mut found) =
        ([prepare(size / 10)?, prepare(size)?], [f64::INFINITY; 2], String::new());
    // The sizes take turns, so that a slow spell of the machine falls on both.
    for _ in 0..3 {
        for (work, best) in works.iter().zip(&mut best) {
            let start = Instant::now();
            found = work()?;
            *best = best.min(start.elapsed().as_secs_f64() * 1e3);
        }
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|it| it.strip_prefix("VmHWM:")).unwrap_or_default().trim();
    let [small, large] = best;
    println!(
        "{name:40}{size:>7}{small:>9.1} ms{large:>9.1} ms{:>7.1}{peak:>12}  {found}",
        large / small
    );
    Ok(())
}

fn main() -> Result<(), BoxError> {
    if let Some(case) = CASES.into_iter().find(|it| std::env::args().any(|word| word == it.0)) {
        return measure(case);
    }
    println!("{:40}{:>7}{:>12}{:>12}{:>7}{:>12}", "", "size", "a tenth", "all", "ratio", "memory");
    for (name, ..) in CASES {
        Command::new(std::env::current_exe()?).arg(name).status()?;
    }
    Ok(())
}
