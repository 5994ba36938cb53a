//! Random rules on the random rows.

use fastrand::Rng;
use spelguard::{Authentication, Engine, Value};
use uuid::Uuid;

use crate::rows::{
    DATE_TIMES, DATES, DECIMALS, DURATIONS, FLOATS, INSTANTS, INTEGERS, STATES, TEXTS, UUIDS,
    instant, one,
};

#[derive(Clone, Copy)]
enum Type {
    Text,
    Number,
    Boolean,
    Uuid,
    Enum,
    Instant,
    Decimal,
    Date,
    DateTime,
    Duration,
}

const TYPES: &[Type] = &[
    Type::Text,
    Type::Text,
    Type::Number,
    Type::Number,
    Type::Boolean,
    Type::Uuid,
    Type::Enum,
    Type::Instant,
    Type::Decimal,
    Type::Decimal,
    Type::Date,
    Type::DateTime,
    Type::Duration,
];

pub fn engine() -> Engine {
    Engine::builder()
        .clock(|| instant(1_893_456_000_000_000_000))
        .service_method("projects", "isMember", |who: &Authentication, project: i64| {
            who.name() == "a" && [1, 3].contains(&project)
        })
        .function("isBanned", |project: i64, who: Uuid| {
            [(1, 0xab), (2, 0xac), (3, 0xab)].contains(&(project, who.as_u128()))
        })
        .function("isSmall", |number: i64| number < 3)
        .define("owns(doc)", "#doc.maybeBlind == authentication.name")
        .define("either(a, b)", "#a or #b")
        .define("above(a, b)", "#a != null and #a > #b")
        .build()
        .unwrap()
}

/// A rule, and the values of `#v0`, `#v1`, … in it.
pub fn random(rng: &mut Rng) -> (String, Vec<Value<'static>>) {
    let depth = rng.u8(..4);
    let mut writer = Writer { rng, values: Vec::new() };
    (writer.condition(depth), writer.values)
}

struct Writer<'r> {
    rng: &'r mut Rng,
    values: Vec<Value<'static>>,
}

impl Writer<'_> {
    fn word(&mut self, words: &'static str) -> &'static str {
        one(self.rng, &words.split(' ').collect::<Vec<_>>())
    }

    fn mostly(&mut self, kind: Type) -> Type {
        if self.rng.u8(..30) == 0 { one(self.rng, TYPES) } else { kind }
    }

    fn column(&mut self, kind: Type) -> String {
        let names = match kind {
            Type::Text => {
                "text maybeText blind maybe_blind caseless getText() author.name author?.name"
            }
            Type::Number => "integer maybeInteger narrow float maybeFloat single maybeSingle",
            Type::Boolean => "flag maybeFlag",
            Type::Uuid => "uuid maybeUuid",
            Type::Enum => "maybeState coded coded coded coded typed state.name() coded?.name()",
            Type::Instant => "at at at maybeAt maybeAt maybeAt zoneless seconds millis",
            Type::Decimal => "amount amount amount maybeAmount maybeAmount cents integer",
            Type::Date => "day maybeDay",
            Type::DateTime => "local maybeLocal",
            Type::Duration => "span span maybeSpan maybeSpan lapse",
        };
        format!("filterObject.{}", self.word(names))
    }

    fn value(&mut self, kind: Type) -> Value<'static> {
        let (kind, rng) = (self.mostly(kind), &mut *self.rng);
        match (kind, rng.bool()) {
            _ if rng.u8(..20) == 0 => Value::default(),
            (Type::Text, _) => one(rng, TEXTS).into(),
            (Type::Number, true) => one(rng, INTEGERS).into(),
            (Type::Number, false) => one(rng, FLOATS).into(),
            (Type::Boolean, flag) => flag.into(),
            (Type::Uuid, true) => Uuid::from_u128(one(rng, UUIDS)).into(),
            (Type::Uuid, false) => {
                let id = Uuid::from_u128(one(rng, UUIDS));
                let spellings = [
                    format!("{id:X}"),
                    id.simple().to_string(),
                    id.braced().to_string(),
                    id.urn().to_string(),
                ];
                spellings[rng.usize(..4)].clone().into()
            }
            (Type::Enum, true) => (&STATES[rng.usize(..3)]).into(),
            (Type::Enum, false) => {
                one(rng, &["OPEN", "SHUT", "LOST", "OPEN", "SHUT", "open", "o"]).into()
            }
            (Type::Instant, true) => instant(one(rng, INSTANTS).0).into(),
            (Type::Instant, false) => one(rng, INSTANTS).1.into(),
            (Type::Decimal, true) if rng.bool() => one(rng, &[0.1, 2.5, -0.5, 9.99, 0.005]).into(),
            (Type::Decimal, true) => one(rng, INTEGERS).into(),
            (Type::Decimal, false) => {
                one(rng, DECIMALS).parse::<rust_decimal::Decimal>().unwrap().into()
            }
            (Type::Date, true) => one(rng, DATES).parse::<chrono::NaiveDate>().unwrap().into(),
            (Type::Date, false) => one(rng, DATES).into(),
            (Type::DateTime, true) => {
                one(rng, DATE_TIMES).parse::<chrono::NaiveDateTime>().unwrap().into()
            }
            (Type::DateTime, false) => one(rng, DATE_TIMES).into(),
            (Type::Duration, true) => chrono::TimeDelta::nanoseconds(one(rng, DURATIONS).0).into(),
            (Type::Duration, false) => one(rng, DURATIONS).1.into(),
        }
    }

    fn variable(&mut self, value: Value<'static>) -> String {
        self.values.push(value);
        format!("#v{}", self.values.len() - 1)
    }

    /// It depends on the row.
    fn subject(&mut self, kind: Type) -> String {
        match self.rng.u8(..14) {
            0 => format!("({} ?: {})", self.column(kind), self.operand(kind)),
            1 => format!("({} ? {} : {})", self.test(), self.column(kind), self.operand(kind)),
            _ => self.column(kind),
        }
    }

    fn operand(&mut self, kind: Type) -> String {
        if self.rng.u8(..4) == 0 {
            let kind = self.mostly(kind);
            return self.subject(kind);
        }
        let value = self.value(kind);
        self.variable(value)
    }

    fn test(&mut self) -> String {
        let (kind, dot) = (one(self.rng, TYPES), self.word(". . ?."));
        let (op, text) = (self.word("== != < <= > >="), self.mostly(Type::Text));
        match self.rng.u8(..35) {
            0..=4 => format!("{} {op} {}", self.subject(kind), self.operand(kind)),
            5 | 6 => format!("{} {op} {}", self.operand(kind), self.subject(kind)),
            7 => format!("{} {} null", self.subject(kind), self.word("== !=")),
            8 => format!("{} between {{{}, {}}}", self.subject(kind), self.operand(kind), self.operand(kind)),
            9 => self.subject(Type::Boolean),
            10 | 11 => {
                let list: Vec<_> = (0..self.rng.u8(..5)).map(|_| self.value(kind)).collect();
                format!("{}.contains({})", self.variable(list.into()), self.subject(kind))
            }
            12 => format!("{{{}, {}}}.contains({})", self.subject(kind), self.operand(kind), self.operand(kind)),
            13 => format!("{}{dot}equals({})", self.subject(kind), self.operand(kind)),
            14..=16 => {
                let method = self.word("startsWith endsWith contains");
                let mut sides = [self.subject(text), self.operand(Type::Text)];
                sides.rotate_left(usize::from(self.rng.u8(..5) == 0));
                format!("{}{dot}{method}({})", sides[0], sides[1])
            }
            17 => format!("{}{dot}isEmpty()", self.subject(text)),
            18 => {
                let method = self.word("isBefore isAfter");
                format!("{}{dot}{method}({})", self.subject(Type::Instant), self.operand(Type::Instant))
            }
            19 => format!("filterObject.tags.contains({})", self.operand(text)),
            20 => format!("filterObject.scores.contains({})", self.operand(Type::Number)),
            21 => format!(
                "{}(filterObject.{})",
                self.word("@projects.isMember isSmall"),
                self.word("integer maybeInteger narrow")
            ),
            22 => format!("above({}, {})", self.subject(kind), self.operand(kind)),
            23 => {
                let value = self.value(Type::Number);
                format!("filterObject.real {op} {}", self.variable(value))
            }
            24 => {
                let who = self.value(Type::Uuid);
                format!("isBanned(filterObject.narrow, {})", self.variable(who))
            }
            25 => format!("{} {} {}", self.subject(Type::Text), self.word("== !="), self.operand(Type::Uuid)),
            26 => {
                let list = vec![self.value(Type::Uuid), self.value(Type::Text)];
                format!("{}.contains({})", self.variable(list.into()), self.subject(Type::Text))
            }
            27 => {
                let kind = one(self.rng, &[Type::Instant, Type::Date, Type::DateTime]);
                let method = self.word("isBefore isAfter isEqual");
                format!("{}{dot}{method}({})", self.subject(kind), self.operand(kind))
            }
            28 => {
                let kind = one(self.rng, &[Type::Decimal, Type::Date, Type::Duration]);
                format!("{}{dot}compareTo({}) {op} 0", self.column(kind), self.operand(kind))
            }
            29 => format!("filterObject.{}{dot}signum() {op} 0", self.word("amount maybeAmount cents")),
            30 => format!("{} {op} T(java.time.LocalDate).now()", self.subject(Type::Date)),
            31 => format!("T(java.util.Objects).equals({}, {})", self.subject(kind), self.operand(kind)),
            32 => format!("{{null, {}}}.contains({})", self.operand(kind), self.subject(kind)),
            // Its mapping lists no variants, so only true names are sure to agree.
            33 => {
                let state = (&STATES[self.rng.usize(..3)]).into();
                let state = self.variable(state);
                format!("filterObject.state {} {}", self.word("== !="), one(self.rng, &[&*state, "'SHUT'"]))
            }
            _ => self.word("owns(filterObject) filterObject.tags.isEmpty() filterObject.author==null hasRole('USER') hasRole('ADMIN')").into(),
        }
    }

    fn condition(&mut self, depth: u8) -> String {
        let Some(below) = depth.checked_sub(1) else { return self.test() };
        let first = self.condition(below);
        match self.rng.u8(..12) {
            0..=2 => format!("({first} and {})", self.condition(below)),
            3..=5 => format!("({first} or {} or {})", self.condition(below), self.test()),
            6..=8 => format!("not ({first})"),
            9 => format!("({first} ? {} : {})", self.condition(below), self.test()),
            10 => format!("either({first}, {})", self.test()),
            _ => format!("(({first}) {} ({}))", self.word("?: == !="), self.test()),
        }
    }
}
