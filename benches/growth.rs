//! How the time to load, check, test and decide grows with the size of a policy.
//!
//! Ten times the rules should take about ten times as long, and one decision about as long.

mod support;

use std::hint::black_box;
use std::time::Instant;

use serde_json::json;
use spelguard::__tooling::{Question, Simulator};
use spelguard::policy::{Diagnostic, Policy, Source};
use spelguard::{Authentication, BoxError, Context, Engine, Schema};

use crate::support::Race;

const SIZES: [usize; 2] = [1_000, 10_000];
const ROUNDS: usize = 7;
const DECISIONS: usize = 1_000;

/// The work to time, which gives a count of what it found.
type Work = Box<dyn FnMut() -> Result<usize, BoxError>>;

/// The sizes take turns, so that a slow spell of the machine falls on both.
fn compare(name: &str, prepare: impl Fn(usize) -> Result<Work, BoxError>) -> Result<(), BoxError> {
    let [small, large] = SIZES.map(prepare);
    let (mut works, mut best) = ([small?, large?], [f64::INFINITY; 2]);
    for _ in 0..ROUNDS {
        for (work, best) in works.iter_mut().zip(&mut best) {
            let start = Instant::now();
            black_box(work()?);
            *best = best.min(start.elapsed().as_secs_f64() * 1e3);
        }
    }
    let [small, large] = best;
    println!("  {name:<46}{small:>9.2} ms{large:>9.2} ms{:>7.1}", large / small);
    Ok(())
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

fn toml(text: String) -> Source {
    Source::toml("policy.toml", text)
}

fn url(pattern: &str) -> String {
    format!("[[url]]\npattern = '{pattern}'\naccess = \"hasRole('A')\"\n")
}

fn method(pattern: &str, role: usize) -> String {
    format!("[[method]]\npattern = '{pattern}'\npre_authorize = \"hasRole('{role}')\"\n")
}

fn urls(count: usize) -> String {
    each(count, |n| url(&format!("/r{n}/**")))
}

fn exact_methods(count: usize) -> String {
    each(count, |n| method(&format!("Docs.get{n}x"), n))
}

fn wild_methods(count: usize) -> String {
    each(count, |n| method(&format!("*.get{n}x"), n))
}

/// Half have a wildcard for the type, and half for the method.
fn mixed_methods(count: usize) -> String {
    each(count / 2, |n| method(&format!("*.get{n}x"), n) + &method(&format!("Type{n}.*"), n))
}

fn role_chain(count: usize) -> String {
    let lines = each(count, |n| format!("'ROLE_{n} > ROLE_{}',\n", n + 1));
    format!("role_hierarchy = [{lines}]\n{}", exact_methods(count))
}

fn failing_tests(count: usize, question: impl Fn(usize) -> String) -> String {
    each(count, |n| format!("[[test]]\nname = '{n}'\n{}\nexpect = 'granted'\n", question(n)))
}

/// Each is printed, since that finds its line.
fn printed(diagnostics: &[Diagnostic]) -> usize {
    diagnostics.iter().map(|it| it.to_string().len()).sum()
}

fn load(source: Source) -> Result<Work, BoxError> {
    Ok(Box::new(move || Ok(Policy::load(Engine::builder(), [source.clone()]).map(|_| 1)?)))
}

fn check(source: Source) -> Result<Work, BoxError> {
    Ok(Box::new(move || Ok(printed(Simulator::load(vec![source.clone()], None)?.findings()))))
}

fn test(text: String) -> Result<Work, BoxError> {
    Ok(Box::new(move || {
        let report = Simulator::load(vec![toml(text.clone())], None)?.test();
        Ok(printed(&report.failures) + printed(&report.unreached))
    }))
}

/// The questions are spread over the whole file.
fn decide(
    text: String,
    count: usize,
    question: impl Fn(usize) -> serde_json::Value,
) -> Result<Work, BoxError> {
    let simulator = Simulator::load(vec![toml(text)], None)?;
    let questions = (0..DECISIONS).map(|n| serde_json::from_value(question(n * count / DECISIONS)));
    let questions: Vec<Question> = questions.collect::<Result<_, _>>()?;
    Ok(Box::new(move || {
        Ok(questions.iter().map(|it| simulator.decide(it, false).to_string().len()).sum())
    }))
}

/// A caller half-way up the chain asks for the role at its foot.
fn role_tests(count: usize) -> Result<Work, BoxError> {
    let policy = Policy::load(Engine::builder(), [toml(role_chain(count))])?;
    let rule = policy.engine().compile(&format!("hasRole('{count}')"))?;
    let caller = Authentication::new("alice").with_roles([(count / 2).to_string()]);
    Ok(Box::new(move || {
        let context = Context::new(&caller);
        (0..DECISIONS).map(|_| Ok(usize::from(rule.allows(black_box(&context))?))).sum()
    }))
}

/// Loading with a schema runs the checker.
fn typed(count: usize) -> Result<Work, BoxError> {
    let methods = each(count, |n| {
        format!("[methods.'Docs.get{n}']\nargs = {{ doc = 'Doc', amount = 'integer' }}\n")
    });
    let schema = Schema::load(toml(format!(
        "roles = ['ADMIN', 'USER']\nprincipal = 'User'\nenums.Status = ['OPEN', 'SHUT']\nobjects.User.tenant = 'text'\n\
         objects.Doc = {{ tenant = 'text', status = 'Status', tags = 'list<text>', parent = 'Doc?' }}\n{methods}"
    )))?;
    let policy = toml(each(count, |n| {
        format!(
            "[[method]]\npattern = 'Docs.get{n}'\npre_authorize = \"hasRole('ADMIN') or hasRole('USER') and #amount < {n} \
         and #doc.tenant == principal.tenant and #doc.parent?.status != 'SHUT' and !#doc.tags.contains('a')\"\n"
        )
    }));
    Ok(Box::new(move || {
        Policy::load(Engine::builder().schema(schema.clone()), [policy.clone()])?;
        Ok(count)
    }))
}

/// What large hierarchies must not slow down.
fn small_hierarchy() -> Result<(), BoxError> {
    let caller = Authentication::new("alice").with_roles(["USER"]);
    let context = Context::new(&caller);
    let ranked = Engine::builder().role_hierarchy("ROLE_ADMIN > ROLE_STAFF > ROLE_USER").build()?;
    let mut race = Race::default();
    for (name, engine) in [("without a hierarchy", Engine::new()), ("with three roles", ranked)] {
        let (rule, context) = (engine.compile("hasRole('USER')")?, &context);
        race.add(name, 1, move || rule.allows(black_box(context)).is_ok_and(|it| it));
    }
    race.run("One `hasRole`");
    Ok(())
}

fn main() -> Result<(), BoxError> {
    let properties = |text| Source::properties("policy.properties", text);
    let lines = |count| properties(each(count, |n| format!("/r{n}/**=ROLE_A\n")));
    println!("{:<48}{:>12}{:>12}{:>7}", "Rules", SIZES[0], SIZES[1], "ratio");

    println!("Load");
    compare("URL rules", |count| load(toml(urls(count))))?;
    compare("method rules", |count| load(toml(exact_methods(count))))?;
    compare("lines of .properties", |count| load(lines(count)))?;
    compare("attributes on one line of .properties", |count| {
        load(properties(format!("/a/**={}", each(count, |n| format!("ROLE_{n},")))))
    })?;
    compare("rules on one line of TOML", |count| {
        let rules = each(count, |n| format!("{{pattern='/r{n}',access='true'}},"));
        load(toml(format!("url=[{rules}]")))
    })?;
    compare("a chain of roles, with a rule for each", |count| load(toml(role_chain(count))))?;

    println!("Load and check");
    compare("lines of .properties", |count| check(lines(count)))?;
    compare("`*.get<n>x`", |count| check(toml(wild_methods(count))))?;
    compare("`*.get<n>x` and `Type<n>.*`, which tie", |count| check(toml(mixed_methods(count))))?;
    compare("patterns that differ in a regular expression", |count| {
        check(toml(each(count, |n| url(&format!("/a/{{id:x{n}[a-z]}}")))))
    })?;

    compare("method rules over typed arguments, with a schema", typed)?;

    println!("Load and test");
    compare("unreached rules", |count| test(urls(count)))?;
    compare("failing tests of URLs", |count| {
        test(urls(count) + &failing_tests(count, |n| format!("url.path = '/r{n}'")))
    })?;
    compare("failing tests of methods", |count| {
        test(wild_methods(count) + &failing_tests(count, |n| format!("method = 'A.get{n}x'")))
    })?;

    println!("Decide {DECISIONS} times");
    let call = |n| json!({"method": format!("Docs.get{n}x")});
    compare("URLs", |count| {
        decide(urls(count), count, |n| json!({"url": {"path": format!("/r{n}")}}))
    })?;
    compare("exact method names", |count| decide(exact_methods(count), count, call))?;
    compare("`*.get<n>x` and `Type<n>.*`", |count| decide(mixed_methods(count), count / 2, call))?;
    compare("`hasRole` in a chain of roles", role_tests)?;
    small_hierarchy()
}
