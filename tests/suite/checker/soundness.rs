//! On generated schemas, rules and data: a rule without a finding never fails over a type, a name
//! or a null, and two values that are said never to be equal never are.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, SystemTime};

use crate::support::Unchecked;
use fastrand::Rng;
use spelguard::policy::Source;
use spelguard::{Authentication, Context, Engine, Expose, Schema, Signature, Value};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];
const OBJECTS: usize = 3;
const VARIANTS: [&str; 2] = ["ON", "OFF"];

#[derive(Expose)]
#[expose(rename_all = "UPPERCASE")]
enum Switch {
    On,
    Off,
}

/// The errors that depend on values, which no type can rule out.
const OF_VALUES: [&str; 7] = [
    "in another order as text",
    "division by zero",
    "the position is outside",
    "the list is empty",
    "is blank",
    "is empty",
    "does not fit",
];

#[derive(Clone)]
enum Type {
    Simple(&'static str),
    Object(usize),
    Of(&'static str, Box<Type>),
    Either(Box<[Type; 2]>),
}

const NULL: Type = Type::Simple("null");

impl Type {
    /// It holds only objects from `first` on, unless null or an empty list can end the recursion.
    fn random(rng: &mut Rng, first: usize, depth: u8) -> Self {
        match rng.u8(..if depth == 0 { 6 } else { 13 }) {
            4 | 5 if first < OBJECTS => Self::Object(rng.usize(first..OBJECTS)),
            ..6 => Self::Simple(pick(
                rng,
                &["text", "text", "integer", "integer", "float", "boolean", "Switch", "instant"],
            )),
            6..9 => Self::Either([Self::random(rng, 0, depth - 1), NULL].into()),
            9 => Self::Either([(); 2].map(|()| Self::random(rng, first, depth - 1)).into()),
            _ => Self::Of(
                pick(rng, &["list", "list", "map"]),
                Self::random(rng, 0, depth - 1).into(),
            ),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Simple(name) => (*name).into(),
            Self::Object(number) => format!("Object{number}"),
            Self::Of("map", value) => format!("map<text, {}>", value.text()),
            Self::Of(kind, element) => format!("{kind}<{}>", element.text()),
            Self::Either(two) => format!("{} | {}", two[0].text(), two[1].text()),
        }
    }
}

enum Data {
    Plain(Value<'static>),
    List(Vec<Data>),
    Map(BTreeMap<String, Data>),
    Object(usize, Vec<Data>),
}

impl Expose for Data {
    fn to_value(&self) -> Value<'_> {
        match self {
            Self::Plain(value) => value.to_value(),
            Self::List(items) => items.to_value(),
            Self::Map(entries) => entries.to_value(),
            Self::Object(..) => Value::object(self),
        }
    }

    fn property(&self, name: &str) -> Option<Value<'_>> {
        let Self::Object(_, fields) = self else { return None };
        Some(fields[NAMES.iter().position(|own| *own == name)?].to_value())
    }

    fn property_names(&self) -> &'static [&'static str] {
        &NAMES
    }

    fn is_fully_exposed(&self) -> bool {
        true
    }

    fn type_name(&self) -> &'static str {
        if let Self::Object(number, _) = self {
            ["Object0", "Object1", "Object2"][*number]
        } else {
            ""
        }
    }
}

fn pick<T: Clone>(rng: &mut Rng, all: &[T]) -> T {
    all[rng.usize(..all.len())].clone()
}

struct World {
    rng: Rng,
    objects: Vec<[Type; 4]>,
    variables: [Type; 4],
    /// The paths of the rule so far, which it likes to use again.
    paths: Vec<(String, Type)>,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let objects =
            (1..=OBJECTS).map(|next| NAMES.map(|_| Type::random(&mut rng, next, 2))).collect();
        Self {
            objects,
            variables: NAMES.map(|_| Type::random(&mut rng, 0, 2)),
            rng,
            paths: Vec::new(),
        }
    }

    fn engine(&self) -> Engine {
        let table = |header: String, types: &[Type; 4]| {
            NAMES.iter().zip(types).fold(format!("[{header}]\n"), |text, (name, it)| {
                format!("{text}{name} = '{}'\n", it.text())
            })
        };
        let objects = self
            .objects
            .iter()
            .enumerate()
            .map(|(at, it)| table(format!("objects.Object{at}"), it));
        let text = format!(
            "principal = 'Object0'\nenums.Switch = {VARIANTS:?}\n{}{}",
            String::from_iter(objects),
            table("variables".into(), &self.variables)
        );
        builder().schema(Schema::load(Source::toml("schema", text)).unwrap()).build().unwrap()
    }

    fn data(&mut self, of: &Type, depth: u8) -> Data {
        let (rng, deeper) = (&mut self.rng, depth.saturating_sub(1));
        let count = if depth == 0 { 0 } else { rng.usize(..3) };
        match of {
            Type::Simple(name) => Data::Plain(match *name {
                "text" => pick(rng, &["", "a", "ON", "1"]).into(),
                "integer" => rng.i64(0..3).into(),
                "float" => pick(rng, &[1.0, 0.5]).into(),
                "boolean" => rng.bool().into(),
                "Switch" => pick(rng, &[&Switch::On, &Switch::Off]).to_value(),
                "instant" => (SystemTime::UNIX_EPOCH + Duration::from_secs(rng.u64(..2))).into(),
                _ => Value::NULL,
            }),
            Type::Object(at) => Data::Object(
                *at,
                self.objects[*at].clone().iter().map(|it| self.data(it, deeper)).collect(),
            ),
            Type::Of("map", value) => Data::Map(
                NAMES[..count]
                    .iter()
                    .map(|key| ((*key).into(), self.data(value, deeper)))
                    .collect(),
            ),
            Type::Of(_, element) => {
                Data::List((0..count).map(|_| self.data(element, deeper)).collect())
            }
            Type::Either(two) => {
                let side = if depth == 0 { 1 } else { rng.usize(..2) };
                self.data(&two[side], depth)
            }
        }
    }

    fn path(&mut self) -> (String, Type) {
        let at = self.rng.usize(..4);
        let (mut text, mut of) = match self.rng.u8(..8) {
            ..4 if !self.paths.is_empty() => pick(&mut self.rng, &self.paths),
            4 => ("#root.principal".into(), Type::Object(0)),
            _ => (format!("#{}", NAMES[at]), self.variables[at].clone()),
        };
        while self.rng.u8(..3) > 0 {
            let (dot, at) = (pick(&mut self.rng, &[".", ".", "?."]), self.rng.usize(..4));
            let name = NAMES[at];
            while let Type::Either(two) = of {
                of = two[usize::from(self.rng.u8(..5) == 0)].clone();
            }
            let step;
            (step, of) = match of {
                Type::Object(own) => (format!("{dot}{name}"), self.objects[own][at].clone()),
                Type::Of("map", value) => (
                    pick(
                        &mut self.rng,
                        &[
                            format!("{dot}{name}"),
                            format!("['{name}']"),
                            format!("{dot}get('{name}')"),
                        ],
                    ),
                    *value,
                ),
                Type::Of(_, element) => {
                    (pick(&mut self.rng, &["[0]", ".first", "?.^[#this != null]"]).into(), *element)
                }
                simple => return (text, simple),
            };
            text += &step;
            self.paths.push((text.clone(), of.clone()));
        }
        self.paths.push((text.clone(), of.clone()));
        (text, of)
    }

    fn value(&mut self, depth: u8) -> String {
        if depth == 0 || self.rng.bool() {
            return match self.rng.u8(..3) {
                0 => pick(
                    &mut self.rng,
                    &[
                        "1",
                        "0.5",
                        "'a'",
                        "'ON'",
                        "true",
                        "null",
                        "{1, 2}",
                        "{'a'}",
                        "'1970-01-01T00:00:01Z'",
                    ],
                )
                .into(),
                _ => self.path().0,
            };
        }
        let forms = [
            "(V ?: V)",
            "(C ? V : V)",
            "(V + V)",
            "(V * V)",
            "-(V)",
            "{V, V}",
            "{k: V}",
            "P.size()",
            "P?.length()",
            "P.name()",
            "P.toString()",
            "P.toUpperCase()",
            "P.substring(V)",
            "P.keySet()",
            "P.values()",
            "P.getOrDefault('a', V)",
            "P[V]",
            "P.![#this?.a]",
            "P.![V]",
            "P.?[#this != null]",
            "P.?[C]",
            "P.$[C]",
            "P.epochSecond",
            "P.compareTo(V)",
            "P.getA()",
            "P.orElse(V)",
            "P.toLocalTime()",
            "P.atZone('+02:00').plusMonths(1)",
            "P.dayOfWeek.value",
            "T(java.time.LocalTime).NOON",
        ];
        self.fill(&forms, depth)
    }

    fn condition(&mut self, depth: u8) -> String {
        let tests = [
            "P != null",
            "P == null",
            "has(P)",
            "P",
            "V == V",
            "V != V",
            "P == true",
            "V < V",
            "P.contains(V)",
            "P.containsKey('a')",
            "P.empty",
            "P.isPresent()",
            "P.startsWith(V)",
            "P.equals(V)",
            "P.isBefore(V)",
            "V between {V, V}",
            "P matches 'a*'",
            "P instanceof T(String)",
            "P instanceof T(Number)",
            "P instanceof T(java.util.List)",
            "#root.isLong(V)",
            "#root.hasRole(V)",
            "#root.isAuthenticated()",
            "#root.hasRole('A')",
            "#root.isAnonymous()",
        ];
        let logic = [
            "(C and C)",
            "(C or C)",
            "!(C)",
            "(P != null and C)",
            "(P == null or C)",
            "(C ? C : C)",
        ];
        let forms = if depth > 1 && self.rng.bool() { &logic[..] } else { &tests[..] };
        self.fill(forms, depth)
    }

    /// `V`, `P` and `C` stand for a value, a path and a condition, unless they are within a word.
    fn fill(&mut self, forms: &[&str], depth: u8) -> String {
        let (form, deeper) = (pick(&mut self.rng, forms), depth.saturating_sub(1));
        let part = |(at, letter): (usize, char)| match letter {
            _ if form[at + 1..].starts_with(char::is_alphabetic) => letter.into(),
            'V' => self.value(deeper),
            'P' => self.path().0,
            'C' => self.condition(deeper),
            _ => letter.to_string(),
        };
        form.char_indices().map(part).collect()
    }

    /// The outcomes of the rules on each of several sets of data.
    fn outcomes(&mut self, rules: &BTreeSet<String>) -> Vec<Vec<Result<bool, String>>> {
        let plain = builder().build().unwrap();
        let rules = Vec::from_iter(rules.iter().map(|rule| plain.compile_unchecked(rule).unwrap()));
        let once = |_| {
            let data = self.variables.clone().map(|it| self.data(&it, 3));
            let user = Authentication::new("a")
                .with_roles(["A"])
                .with_principal(self.data(&Type::Object(0), 3));
            let caller = pick(&mut self.rng, &[user, Authentication::anonymous()]);
            let context = NAMES
                .iter()
                .zip(&data)
                .fold(Context::new(&caller), |it, (name, data)| it.variable(name, data));
            rules.iter().map(|rule| rule.allows(&context).map_err(|it| it.to_string())).collect()
        };
        (0..12).map(once).collect()
    }
}

fn builder() -> spelguard::EngineBuilder {
    Engine::builder().function("isLong", |text: &str| text.len() > 1).define("has(x)", "#x != null")
}

#[test]
fn a_rule_without_a_finding_fails_only_over_values() {
    let worlds = std::env::var("CHECKER_WORLDS").map_or(60, |count| count.parse().unwrap());
    let (mut passed, mut wrong) = (0, BTreeSet::new());
    for seed in 0..worlds {
        let mut world = World::new(seed);
        let engine = world.engine();
        let rules = (0..150).map(|_| {
            world.paths.clear();
            world.condition(3)
        });
        let rules: BTreeSet<_> =
            rules.filter(|rule| engine.check(rule, &Signature::new()).is_empty()).collect();
        passed += rules.len();
        for outcomes in world.outcomes(&rules) {
            let errors =
                rules.iter().zip(outcomes).filter_map(|(rule, it)| Some((rule, it.err()?)));
            let errors =
                errors.filter(|(_, error)| !OF_VALUES.iter().any(|part| error.contains(part)));
            wrong.extend(
                errors.map(|(rule, error)| (rule.len(), format!("{seed}: {rule}: {error}"))),
            );
        }
    }
    assert_eq!(Vec::from_iter(wrong.into_iter().take(12).map(|it| it.1)).join("\n"), "");
    assert!(passed > 15 * worlds as usize, "only {passed} rules had no finding");
}

#[test]
fn what_is_said_never_to_be_equal_never_is() {
    let mut count = 0;
    for seed in 0..40 {
        let mut world = World::new(seed);
        let engine = world.engine();
        let pairs = (0..60).map(|_| (world.path().0, world.path().0));
        let is_refused = |rule: &str| {
            engine
                .check(rule, &Signature::new())
                .iter()
                .any(|it| it.to_string().contains("never equal"))
        };
        let refused = pairs.filter(|(one, other)| is_refused(&format!("{one} == {other}")));
        // Two nulls, or two empty collections, prove nothing.
        let rules = refused
            .map(|(one, other)| {
                format!("{one} == {other} and !{{null, {{}}, {{:}}}}.contains({one})")
            })
            .collect();
        count += BTreeSet::len(&rules);
        for outcomes in world.outcomes(&rules) {
            let equal = rules.iter().zip(outcomes).find(|(_, outcome)| *outcome == Ok(true));
            assert_eq!(equal, None, "{seed}");
        }
    }
    assert!(count > 300, "{count}");
}
