//! Requests to hold a proof against. They are made of the input's own words, so they meet its rules.

use std::hash::{DefaultHasher, Hash, Hasher};

use fastrand::Rng;
use serde_json::Value as Json;
use spelguard::policy::{LoadError, Policy, Source, UrlRequest};
use spelguard::{Authentication, Code, Context, Engine, EngineBuilder, Level, Refusal, Value};

use crate::at_once;

/// It has the service `@s.ok(…)`, which grants, denies or fails.
pub fn engine() -> EngineBuilder {
    Engine::builder().service_method("s", "ok", |value: Value<'_>| match value.as_str() {
        Some("b") => Err("down"),
        text => Ok(text.is_some()),
    })
}

/// Every finding is waived, since a proof must hold for rules with mistakes too.
pub fn load(text: &str) -> Result<Policy, LoadError> {
    let waived = text.parse::<toml::Table>().map(|mut file| {
        let lists = file.iter_mut().filter(|it| ["url", "method", "invariant"].contains(&&**it.0));
        for table in lists.filter_map(|it| it.1.as_array_mut()).flatten() {
            if let Some(table) = table.as_table_mut() {
                table.insert("allow".into(), Code::NAMES.to_vec().into());
            }
        }
        file.to_string()
    });
    Policy::load(engine(), [Source::toml("t", waived.as_deref().unwrap_or(text))])
}

pub struct Samples<'t> {
    random: Rng,
    texts: Vec<&'t str>,
    numbers: Vec<i64>,
    variables: Vec<&'t str>,
    properties: Vec<&'t str>,
    authorities: Vec<String>,
    patterns: Vec<&'t str>,
    segments: Vec<&'t str>,
    methods: Vec<&'t str>,
}

/// A caller with data, and a URL and a method to ask for.
#[derive(Debug)]
pub struct Sample<'t> {
    caller: Option<Authentication>,
    args: Vec<(&'t str, Json)>,
    this: Json,
    result: Json,
    element: Json,
    verb: &'static str,
    target: String,
    address: Option<[u8; 4]>,
    method: String,
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn distinct<T: Ord>(all: impl Iterator<Item = T>) -> Vec<T> {
    std::collections::BTreeSet::from_iter(all).into_iter().take(24).collect()
}

impl<'t> Samples<'t> {
    pub fn new(text: &'t str) -> Self {
        let mut hasher = DefaultHasher::new();
        text.hash(&mut hasher);
        let names = || text.split(|it| !is_in_name(it)).filter(|it| !it.is_empty());
        let after =
            |mark| text.split(mark).skip(1).filter_map(|it| it.split(|it| !is_in_name(it)).next());
        let quoted = || text.lines().flat_map(|line| line.split('\'').skip(1).step_by(2));
        let strings = || text.split(['"', '\'', '\n']);
        // A proof assumes that no variable has the name of a pattern's.
        let is_captured = |name: &str| {
            let patterns = strings().filter(|it| it.contains('/'));
            patterns.flat_map(|it| it.split('{').skip(1)).any(|it| it.contains(name))
        };
        let roles = quoted().flat_map(|it| [it.to_owned(), format!("ROLE_{it}")]);
        let patterns = distinct(strings().filter(|it| it.starts_with('/')).chain(["/**"]));
        let segments = patterns.iter().flat_map(|it| it.split('/')).filter(|it| !it.is_empty());
        let segments = segments.filter(|it| !it.contains(['*', '{'])).chain(quoted());
        let is_method = |it: &&str| {
            it.contains('.') && it.chars().all(|it| is_in_name(it) || ".*".contains(it))
        };
        Self {
            random: Rng::with_seed(hasher.finish()),
            texts: distinct(quoted().chain(["", "a"])),
            numbers: distinct(
                names().filter_map(|it| it.parse::<i32>().ok()).chain([0]).map(i64::from),
            ),
            variables: distinct(after('#').filter(|it| !it.is_empty() && !is_captured(it))),
            properties: distinct(after('.').chain(quoted()).chain(["k"])),
            authorities: distinct(
                roles.chain(names().filter(|it| it.starts_with("ROLE_")).map(Into::into)),
            ),
            segments: distinct(segments.chain(["a", "7", "07"])),
            methods: distinct(strings().filter(is_method).chain(["*.*"])),
            patterns,
        }
    }

    fn pick<T: Copy>(&mut self, from: fn(&Self) -> &Vec<T>) -> T {
        let at = self.random.usize(..from(self).len());
        from(self)[at]
    }

    fn value(&mut self, depth: usize) -> Json {
        match self.random.usize(..if depth == 0 { 9 } else { 13 }) {
            0 => Json::Null,
            1 | 2 => self.random.bool().into(),
            3 | 4 => (self.pick(|it| &it.numbers) + self.random.i64(-1..=1)).into(),
            5 => (self.pick(|it| &it.numbers) as f64 + f64::from(self.random.i8(-1..=1)) / 2.0)
                .into(),
            6..=8 => self.pick(|it| &it.texts).into(),
            9 | 10 => (0..self.random.usize(..3)).map(|_| self.value(depth - 1)).collect(),
            _ => self.object(depth - 1),
        }
    }

    fn object(&mut self, depth: usize) -> Json {
        let count = self.random.usize(..8);
        (0..count).map(|_| (self.pick(|it| &it.properties), self.value(depth))).collect()
    }

    fn caller(&mut self) -> Authentication {
        let levels = [Level::Full, Level::Full, Level::Remembered, Level::Anonymous];
        let caller = Authentication::new(self.pick(|it| &it.texts))
            .with_level(levels[self.random.usize(..levels.len())])
            .with_authorities(self.authorities.iter().filter(|_| self.random.bool()));
        if self.random.bool() { caller.with_principal(self.object(1)) } else { caller }
    }

    fn target(&mut self) -> String {
        let mut path = String::new();
        for part in self.pick(|it| &it.patterns).split('/').skip(1) {
            let is_rest = part == "**" || part.starts_with("{*");
            for _ in 0..if is_rest { self.random.usize(..3) } else { 1 } {
                let other = self.pick(|it| &it.segments);
                let is_other = is_rest || part.contains('{') || self.random.usize(..10) == 0;
                path += "/";
                path += &if is_other {
                    other.into()
                } else {
                    part.replace('*', other).replace('?', "a")
                };
            }
        }
        if path.is_empty() || self.random.usize(..6) == 0 {
            path += "/";
        }
        format!("{path}?{}={}", self.pick(|it| &it.properties), self.pick(|it| &it.texts))
    }

    pub fn draw(&mut self) -> Sample<'t> {
        let mut args = Vec::new();
        for name in self.variables.clone() {
            if self.random.usize(..12) > 0 {
                args.push((name, self.value(2)));
            }
        }
        let filling = ["", "a", "get", "All"][self.random.usize(..4)];
        let method = self.pick(|it| &it.methods).split('.');
        let method = method.map(|it| if it == "*" { "D".into() } else { it.replace('*', filling) });
        Sample {
            method: Vec::from_iter(method).join("."),
            caller: (self.random.usize(..12) > 0).then(|| self.caller()),
            args,
            this: self.value(2),
            result: self.value(2),
            element: self.value(2),
            verb: ["GET", "GET", "POST", "HEAD", "DELETE"][self.random.usize(..5)],
            target: self.target(),
            address: [None, Some([10, 0, 0, 1]), Some([192, 168, 1, 1])][self.random.usize(..3)],
        }
    }
}

impl Sample<'_> {
    fn context(&self) -> Context<'_> {
        let context = self.caller.as_ref().map(Context::new).unwrap_or_default();
        self.args.iter().fold(context, |all, (name, value)| all.arg(name, value))
    }

    /// All that a rule which stands alone may be given.
    pub fn whole_context(&self) -> Context<'_> {
        self.context().this(&self.this).return_object(&self.result).filter_object(&self.element)
    }

    pub fn gets_url(&self, policy: &Policy) -> bool {
        let request =
            UrlRequest::new(self.verb, &self.target).address(self.address.map(Into::into));
        at_once(policy.check_url(&request, &self.context())).is_ok()
    }

    /// The call's result, if it is granted. A list is filtered; a pre-filter refuses, for want of
    /// its argument.
    pub fn call(&self, policy: &Policy) -> Option<Json> {
        let (guard, context) = (policy.guard(&self.method).ok()?, self.context().this(&self.this));
        match self.result.clone() {
            Json::Array(all) => {
                guard.call().run_filtered(&context, || Ok::<_, Refusal>(all)).ok().map(Json::Array)
            }
            other => guard.call().run(&context, || Ok::<_, Refusal>(other)).ok(),
        }
    }

    pub fn returns_list(&self) -> bool {
        self.result.is_array()
    }
}
