//! Generates pairs of policies, and decides every request of a small universe with both.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::pin::pin;
use std::task::{Poll, Waker};

use serde_json::{Value as Json, json};
use spelguard::policy::proof::Verdict;
use spelguard::policy::{Policy, Source, UrlRequest};
use spelguard::{Authentication, Context, Engine, Level, Refusal, Value};

/// The choices that make a policy. Its twin has one or two of them made anew.
#[derive(Clone)]
pub struct Choices {
    made: BTreeMap<String, usize>,
    random: fastrand::Rng,
    is_exact: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Theme {
    Paths,
    Data,
    Calls,
    Methods,
    #[cfg(feature = "axum")]
    Forms(super::forms::Family),
}

const ROLE_TESTS: &[&str] = &[
    "hasRole('A')",
    "hasRole('B')",
    "hasAnyRole('A', 'B')",
    "hasAllRoles('A', 'B')",
    "isAuthenticated()",
    "isFullyAuthenticated()",
    "isAnonymous()",
    "hasAuthority('ROLE_B')",
    "isA",
    "permitAll",
];
const PATTERNS: &[&str] = &[
    "/**",
    "/a",
    "/a/",
    "/a/**",
    "/a/*",
    "/*/b",
    "/**/b",
    "/a/b",
    "/b/**",
    "/a/7",
    "/a/*.css",
    "/*/*",
    "/a/{id}",
    "/{id}/b",
    "/a/{id}/**",
    r"/a/{id:\d+}",
    "/b/{id:[a-z]+}",
    "/a/{n as int}",
    "/",
];
const PATHS: &[&str] = &[
    "/", "/a", "/a/", "/b", "/c", "/a/a", "/a/b", "/a/b/", "/a/u", "/a/7", "/a/07", "/a/+7",
    "/a/8", "/a/x.css", "/b/b", "/b/u", "/b/7", "/u/b", "/7/b", "/a/b/b", "/a/u/c", "/a/7/",
    "/c/c/b",
];
const NAMES: &[&str] = &["D.get", "D.getAll", "D.put", "E.get", "D.all"];

impl Choices {
    /// Two that differ in choices whose keys start with `part`.
    pub fn twins<T: PartialEq>(seed: u64, part: &str, make: impl Fn(&mut Self) -> T) -> [T; 2] {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut choices =
            Self { made: BTreeMap::new(), random: random.fork(), is_exact: is_exact(seed) };
        let old = make(&mut choices);
        let others = std::iter::repeat_with(|| {
            let keys =
                Vec::from_iter(choices.made.keys().filter(|it| it.starts_with(part)).cloned());
            choices.made.remove(&keys[random.usize(..keys.len())]);
            make(&mut choices)
        });
        let new = others.filter(|it| *it != old).nth(seed as usize % 2).unwrap();
        [old, new]
    }

    pub fn number(&mut self, key: &str, count: usize) -> usize {
        *self.made.entry(key.to_owned()).or_insert_with(|| self.random.usize(..)) % count
    }

    pub fn pick<'a>(&mut self, key: &str, all: &[&'a str]) -> &'a str {
        all[self.number(key, all.len())]
    }

    fn comparison(&mut self, key: &str, left: &[&str], right: &[&str]) -> String {
        let (left, right) =
            (self.pick(&format!("{key}l"), left), self.pick(&format!("{key}r"), right));
        let ops = [("==", "=="), ("!=", "!="), ("<", ">"), ("<=", ">="), (">", "<"), ("==", "==")];
        let (op, mirrored) = ops[self.number(&format!("{key}o"), ops.len())];
        match self.number(&format!("{key}m"), 2) {
            0 => format!("{left} {op} {right}"),
            _ => format!("{right} {mirrored} {left}"),
        }
    }

    fn clause(&mut self, key: &str, theme: Theme, captured: &str) -> String {
        let (form, own) = (self.number(&format!("{key}f"), 10), &format!("{key}c"));
        match (theme, form, captured) {
            #[cfg(feature = "axum")]
            (Theme::Forms(family), 0..=8, _) => family.clause(self, key),
            (Theme::Paths, 0..=3, "id") => {
                self.pick(own, &["#id == 'b'", "#id != '7'", "#id == authentication.name"]).into()
            }
            (Theme::Paths, 0..=3, "n") => self.comparison(key, &["#n"], &["7", "8"]),
            (Theme::Data, 0, _) if !self.is_exact => self
                .pick(
                    own,
                    &["#x + 1 < 3", "#x % 2 == 0", "#y.startsWith('a')", "#x.toString() == '1'"],
                )
                .into(),
            (Theme::Data, 0..=4, _) => self.comparison(
                key,
                &["#x", "#y", "(#x ?: 2)", "#y?.k"],
                &["1", "2", "1.5", "'a'", "null", "#y", "true"],
            ),
            (Theme::Data, 5..=7, _) => {
                let forms = [
                    "#x",
                    "{1, 'a'}.contains(#x)",
                    "#y.contains(#x)",
                    "#y.contains(1)",
                    "#x between {1, 2}",
                    "#x.equals(1)",
                    "{#y, 'a'}.contains(#x)",
                    "T(java.util.Objects).equals(#x, #y)",
                    "#x != 'anonymousUser'",
                    "#y['k'] == 1",
                    "#x == authentication.name",
                ];
                self.pick(own, &forms).into()
            }
            (Theme::Calls, 0..=6, _) => {
                let forms = [
                    "@s.ok(#x)",
                    "@s.ok('a')",
                    "@s.ok('b')",
                    "@s.ok(authentication.name)",
                    "#x == 'a'",
                    "@s.ok(#x) == @s.ok('b')",
                ];
                self.pick(own, &forms).into()
            }
            (Theme::Methods, 0..=6, "element") => {
                self.comparison(key, &["filterObject"], &["1", "2", "null"])
            }
            (Theme::Methods, 0..=2, "result") if !self.is_exact => "returnObject.size() > 0".into(),
            _ => self.pick(&format!("{key}t"), ROLE_TESTS).into(),
        }
    }

    pub fn rule(&mut self, key: &str, depth: usize, theme: Theme, captured: &str) -> String {
        let form = if depth == 0 { 0 } else { self.number(&format!("{key}k"), 8) };
        let mut part = |name: &str| self.rule(&format!("{key}{name}."), depth - 1, theme, captured);
        let (mut left, mut right) = match form {
            0 | 1 => return self.clause(key, theme, captured),
            2 => return format!("!({})", part("a")),
            3 => return format!("({} ? {} : {})", part("a"), part("b"), part("c")),
            _ => (part("a"), part("b")),
        };
        if self.number(&format!("{key}s"), 2) == 1 {
            std::mem::swap(&mut left, &mut right);
        }
        let (op, dual) = if form % 2 == 0 { ("and", "or") } else { ("or", "and") };
        match self.number(&format!("{key}d"), 3) {
            0 => format!("!(!({left}) {dual} !({right}))"),
            _ => format!("({left} {op} {right})"),
        }
    }

    fn secured(&mut self, key: &str) -> &'static str {
        let lists = [
            "['ROLE_A']",
            "['ROLE_A', 'ROLE_B']",
            "['ROLE_B', 'IS_AUTHENTICATED_FULLY']",
            "['IS_AUTHENTICATED_REMEMBERED']",
        ];
        self.pick(&format!("{key}v"), &lists)
    }

    fn url(&mut self, key: &str) -> String {
        let pattern = self.pick(&format!("{key}p"), PATTERNS);
        let methods =
            self.pick(&format!("{key}h"), &["", "", "methods = ['GET']\n", "methods = ['POST']\n"]);
        let captured = if pattern.contains("{id") {
            "id"
        } else if pattern.contains("{n") {
            "n"
        } else {
            ""
        };
        let access = match self.number(&format!("{key}w"), 5) {
            0 => format!("secured = {}", self.secured(key)),
            _ => format!("access = \"{}\"", self.rule(key, 1, Theme::Paths, captured)),
        };
        format!("[[url]]\npattern = '{pattern}'\n{methods}{access}\n")
    }

    fn method(&mut self, key: &str) -> String {
        let pattern =
            self.pick(&format!("{key}p"), &["D.get", "D.get*", "D.*", "*.get", "*.*", "D.*ll"]);
        let mut table = format!("[[method]]\npattern = '{pattern}'\n");
        let demands =
            [("pre_filter", "element"), ("post_filter", "element"), ("post_authorize", "result")];
        for (demand, captured) in demands {
            if self.number(&format!("{key}{demand}"), 3) == 0 {
                let rule = self.rule(&format!("{key}{demand}."), 1, Theme::Methods, captured);
                table += &format!("{demand} = \"{rule}\"\n");
            }
        }
        table
            + &match self.number(&format!("{key}w"), 3) {
                0 => format!("secured = {}\n", self.secured(key)),
                _ => format!("pre_authorize = \"{}\"\n", self.rule(key, 1, Theme::Methods, "")),
            }
    }

    fn policy(&mut self, theme: Theme) -> String {
        let hierarchy = self.pick("hierarchy", &["", "", "'ROLE_A > ROLE_B'", "'ROLE_B > ROLE_A'"]);
        let strategy = self.pick("strategy", &["affirmative", "unanimous", "consensus"]);
        let definition =
            self.pick("definition", &["hasRole('A')", "hasRole('A') and isAuthenticated()"]);
        let mut tables = match theme {
            Theme::Paths => Vec::from_iter(
                (0..2 + self.number("count", 3)).map(|at| self.url(&format!("{at}."))),
            ),
            Theme::Methods => Vec::from_iter(
                (0..1 + self.number("count", 3)).map(|at| self.method(&format!("{at}."))),
            ),
            _ => vec![format!(
                "[[method]]\npattern = 'D.get'\npre_authorize = \"{}\"\n",
                self.rule("", 2, theme, "")
            )],
        };
        for key in ["swap", "swap again"].into_iter().take(tables.len() - 1) {
            let (count, at) = (tables.len(), self.number(key, tables.len()));
            tables.swap(at, (at + 1) % count);
        }
        let settings =
            format!("role_hierarchy = [{hierarchy}]\ndecision.strategy = '{strategy}'\n");
        format!("{settings}definitions.isA = \"{definition}\"\n{}", tables.concat())
    }
}

thread_local! {
    /// In base three, what `@s.ok` gives for `'a'`, for `'b'` and for all else.
    static ANSWERS: Cell<usize> = const { Cell::new(0) };
}

fn load(text: &str) -> Policy {
    let answer = |value: Value<'_>| {
        let place = [("a", 1), ("b", 3)]
            .iter()
            .find(|it| value.as_str() == Some(it.0))
            .map_or(9, |it| it.1);
        [Ok(false), Ok(true), Err("down")][ANSWERS.get() / place % 3]
    };
    let engine = Engine::builder().service_method("s", "ok", answer);
    Policy::load(engine, [Source::toml("policy", waiving(text))])
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn callers() -> Vec<Option<Authentication>> {
    let roles: [&[&str]; 4] = [&[], &["A"], &["B"], &["A", "B"]];
    let all = [Level::Full, Level::Remembered, Level::Anonymous].into_iter().flat_map(|level| {
        roles.map(|roles| {
            Some(
                Authentication::new(if level == Level::Full { "u" } else { "a" })
                    .with_level(level)
                    .with_roles(roles),
            )
        })
    });
    all.chain([Some(Authentication::anonymous()), None]).collect()
}

/// What a policy lets through: nothing, or the elements of the argument and of the result.
type Given = Option<[Vec<Json>; 2]>;

fn request(policy: &Policy, method: &str, path: &str, context: &Context<'_>) -> Given {
    let request = UrlRequest::new(method, path);
    let checked = pin!(policy.check_url(&request, context))
        .poll(&mut std::task::Context::from_waker(Waker::noop()));
    matches!(checked, Poll::Ready(Ok(()))).then(Default::default)
}

fn call(guard: &spelguard::Guard, context: &Context<'_>, lists: &[Vec<Json>; 2]) -> Given {
    let mut argument = lists[0].clone();
    // Just one of the two fits the guard.
    let filtered =
        guard.call().filter_arg(&context.clone().arg("list", &lists[0]), "list", &mut argument);
    let body = || Ok::<_, Refusal>(lists[1].clone());
    let result = filtered.unwrap_or_else(|_| guard.call()).run_filtered(context, body).ok()?;
    Some([argument, result])
}

/// Shows `see` what both policies give for each request.
fn decide_all(
    theme: Theme,
    both: &[Policy; 2],
    mut see: impl FnMut([Given; 2], &dyn Fn() -> String),
) {
    let values = [
        json!(null),
        json!(true),
        json!(0),
        json!(1),
        json!(1.0),
        json!(1.5),
        json!(2),
        json!(3),
        json!("a"),
        json!("u"),
        json!(""),
        json!("10"),
        json!("9"),
        json!("anonymousUser"),
        json!([null]),
        json!([1]),
        json!(["a", 2]),
        json!({"k": 1}),
        json!({"k": null}),
        json!({}),
    ];
    let values = Vec::from_iter(values.iter().map(Some).chain([None]));
    let guards = |name: &str| both.each_ref().map(|it| it.guard(name).unwrap());
    let (plain, named) = (
        guards("D.get"),
        Vec::from_iter(
            NAMES
                .iter()
                .take(if theme == Theme::Methods { 5 } else { 0 })
                .map(|it| (it, guards(it))),
        ),
    );
    let lists =
        [vec![], vec![json!(1), json!(2), json!(3)], vec![json!(null)], vec![json!(0), json!(1.5)]];
    let pairs = Vec::from_iter(
        [(0, 0), (1, 1), (2, 0), (0, 2), (3, 3), (1, 0)]
            .map(|(a, b)| [lists[a].clone(), lists[b].clone()]),
    );
    for caller in callers() {
        let context = caller.as_ref().map(Context::new).unwrap_or_default();
        let mut check = |x: Option<&Json>, y: Option<&Json>| {
            let mut context = context.clone();
            for (name, value) in [("x", x), ("y", y)] {
                context = value.into_iter().fold(context, |all, it| all.arg(name, it));
            }
            let given = plain
                .each_ref()
                .map(|it| it.allows(&context).unwrap_or(false).then(Default::default));
            see(given, &|| format!("{caller:?} {x:?} {y:?} {}", ANSWERS.get()));
        };
        match theme {
            Theme::Data => values.iter().for_each(|x| values.iter().for_each(|y| check(*x, *y))),
            Theme::Calls => {
                for answers in 0..27 {
                    ANSWERS.set(answers);
                    [Some(&json!("a")), Some(&json!("b")), Some(&json!(1)), None]
                        .into_iter()
                        .for_each(|x| check(x, None));
                }
            }
            Theme::Paths => {
                for (path, method) in
                    PATHS.iter().flat_map(|path| ["GET", "POST", "PUT"].map(|it| (path, it)))
                {
                    see(both.each_ref().map(|it| request(it, method, path, &context)), &|| {
                        format!("{caller:?} {method} {path}")
                    });
                }
            }
            _ => {
                for ((name, guards), lists) in
                    named.iter().flat_map(|it| pairs.iter().map(move |lists| (it, lists)))
                {
                    see(guards.each_ref().map(|it| call(it, &context, lists)), &|| {
                        format!("{caller:?} {name} {lists:?}")
                    });
                }
            }
        }
    }
}

fn gives_more(more: &Given, less: &Given) -> bool {
    match (more, less) {
        (Some(more), Some(less)) => {
            more.iter().zip(less).any(|(more, less)| more.iter().any(|it| !less.contains(it)))
        }
        _ => more.is_some(),
    }
}

/// How many pairs got each verdict, by whether they have only the exact forms.
pub fn compare_pairs(seeds: impl Iterator<Item = u64>) -> BTreeMap<(bool, String), usize> {
    let mut counts = BTreeMap::new();
    for seed in seeds {
        let theme = [Theme::Paths, Theme::Data, Theme::Calls, Theme::Methods, Theme::Paths]
            [seed as usize % 5];
        let [old, new] = Choices::twins(seed, "", |it| it.policy(theme));
        let both = [load(&old), load(&new)];
        let diff = both[0].diff_policy_only(&both[1]);
        *counts.entry((is_exact(seed), diff.verdict().to_string())).or_default() += 1;
        if diff.verdict() == Verdict::Unknown
            && is_exact(seed)
            && std::env::var_os("PROOF_PAIRS").is_some()
        {
            eprintln!("unknown for seed {seed}: {}\n{old}\n{new}", diff.unknown[0]);
        }
        if diff.verdict() != Verdict::Both {
            decide_all(theme, &both, |[before, after], request| {
                let is_missed = diff.gives_no_new_access() && gives_more(&after, &before)
                    || diff.losses.is_empty()
                        && diff.unknown.is_empty()
                        && gives_more(&before, &after);
                assert!(
                    !is_missed,
                    "seed {seed}: {}: {before:?}, then {after:?}\n{old}\n{new}\n{diff}",
                    request()
                );
            });
        }
    }
    counts
}

fn is_exact(seed: u64) -> bool {
    !seed.is_multiple_of(7)
}

/// `PROOF_PAIRS` sets how many, and `PROOF_SEED` the first.
pub fn pairs(usual: u64) -> Range<u64> {
    let setting = |name, usual| std::env::var(name).map_or(usual, |it| it.parse().unwrap());
    let first = setting("PROOF_SEED", 0);
    first..first + setting("PROOF_PAIRS", usual)
}

/// Each check that fails is logged, and millions do.
pub fn quietly<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(feature = "axum")]
    let _silence = tracing::subscriber::set_default(crate::listener::Listener {
        wants: |_| true,
        hear: |_: &tracing::Event<'_>| (),
    });
    work()
}

pub fn waiving(policy: &str) -> String {
    crate::support::waiving(&MEANT, policy)
}

#[test]
fn no_gain_or_loss_is_missed_and_few_verdicts_are_unknown() {
    let seeds = pairs(250);
    let counts = quietly(|| compare_pairs(seeds.clone()));
    eprintln!("{counts:?}");
    let count = |verdict: &str| counts.get(&(true, verdict.to_owned())).copied().unwrap_or(0);
    let known = ["same", "wider", "narrower", "both"].map(count);
    assert!(known.iter().all(|it| *it > seeds.clone().count() / 20), "{counts:?}");
    assert!(count("unknown") * 100 < known.iter().sum::<usize>(), "{counts:?}");
}

/// Generated rules have all kinds of mistakes, and what they decide is the point.
const MEANT: [&str; 14] = [
    "always-null",
    "always-true",
    "foreign-syntax",
    "hidden-rule",
    "invalid-rule",
    "never-equal",
    "self-comparison",
    "text-capture",
    "text-order",
    "tied-patterns",
    "type-mismatch",
    "undeclared-role",
    "unknown-property",
    "unknown-variable",
];
