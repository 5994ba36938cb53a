//! Lowers the static members of `java.time`, `BigDecimal` and `Objects`, and literals that may meet
//! a decimal.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::check_arity;
use spelguard_grammar::names::did_you_mean;
use spelguard_grammar::resolve::member_of;
use spelguard_grammar::tree::{self, CompareOp, Expr};

use super::lower::{Lowerer, Scope, constants};
use super::paths::Start;
use super::{Kind, Node};
use crate::error::{Error, Result};
use crate::language::ops::time::{UNITS, Unit};
use crate::language::{
    DAY, DAYS, Decimal, Digits, Enumeration, FLOAT_DIGITS, Factory, MONTHS, NANOS, Nulls, Operator,
    Time, Value, Variants, View,
};

enum Static {
    Constant(Value<'static>),
    Unit(Unit),
    Now(Time),
    Method(Factory),
    /// `Objects.equals`
    Equals,
}

fn members_of(type_name: &str) -> Option<Vec<(&'static str, Static)>> {
    use Static::{Constant, Method, Now};
    let variants = |all: &Variants| {
        all.names().iter().map(|name| (*name, Constant(all.variant(name)))).collect()
    };
    let count = |kind, unit| Method(Factory::Count(kind, unit));
    let of_time = |kind, own: Vec<_>| {
        let now = (kind != Time::Duration).then_some(("now", Now(kind)));
        own.into_iter().chain(now).chain([("parse", Method(Factory::Parse(kind)))]).collect()
    };
    let whole = |number| Constant(Decimal::new(number, 0).into());
    Some(match type_name {
        "java.time.Instant" => of_time(
            Time::Instant,
            vec![
                ("EPOCH", Constant(Time::Instant.sample())),
                ("ofEpochSecond", count(Time::Instant, NANOS)),
                ("ofEpochMilli", count(Time::Instant, NANOS / 1_000)),
            ],
        ),
        "java.time.OffsetDateTime" | "java.time.ZonedDateTime" => {
            of_time(Time::Instant, Vec::new())
        }
        "java.time.LocalDate" => of_time(
            Time::Date,
            vec![("of", Method(Factory::Of(Time::Date))), ("ofEpochDay", count(Time::Date, DAY))],
        ),
        "java.time.LocalDateTime" => {
            of_time(Time::DateTime, vec![("of", Method(Factory::Of(Time::DateTime)))])
        }
        "java.time.LocalTime" => {
            let at = |nanos| Constant(Time::OfDay.at_nanos(nanos).unwrap_or_default());
            let own = [("MIDNIGHT", 0), ("MIN", 0), ("NOON", DAY / 2), ("MAX", DAY - 1)]
                .map(|it| (it.0, at(it.1)));
            of_time(
                Time::OfDay,
                own.into_iter().chain([("of", Method(Factory::Of(Time::OfDay)))]).collect(),
            )
        }
        "java.time.ZoneId" => vec![("of", Method(Factory::Zone))],
        "java.time.ZoneOffset" => {
            vec![("of", Method(Factory::Zone)), ("UTC", Constant("Z".into()))]
        }
        "java.time.Duration" => of_time(
            Time::Duration,
            vec![
                ("ZERO", Constant(Time::Duration.sample())),
                ("between", Method(Factory::Between)),
                ("ofDays", count(Time::Duration, DAY)),
                ("ofHours", count(Time::Duration, 3_600 * NANOS)),
                ("ofMinutes", count(Time::Duration, 60 * NANOS)),
                ("ofSeconds", count(Time::Duration, NANOS)),
                ("ofMillis", count(Time::Duration, NANOS / 1_000)),
                ("ofNanos", count(Time::Duration, 1)),
            ],
        ),
        "java.time.DayOfWeek" => variants(&DAYS),
        "java.time.Month" => variants(&MONTHS),
        "java.time.temporal.ChronoUnit" => {
            UNITS.iter().map(|unit| (unit.0, Static::Unit(unit.2))).collect()
        }
        "java.math.BigDecimal" => vec![
            ("ZERO", whole(0)),
            ("ONE", whole(1)),
            ("TWO", whole(2)),
            ("TEN", whole(10)),
            ("valueOf", Method(Factory::Decimal)),
        ],
        "java.util.Objects" => vec![("equals", Static::Equals)],
        _ => return None,
    })
}

impl Lowerer<'_> {
    /// `T(java.time.LocalDate).now()`. `None` leaves it to the constants that the application
    /// registered, which come first.
    pub(super) fn java_static(
        &mut self,
        type_name: &str,
        span: Span,
        steps: &[tree::Step],
        scope: Scope,
    ) -> Result<Option<Start>> {
        let member_at =
            |at: usize| steps.get(at).and_then(|step| Some((span.to(step.span), member_of(step)?)));
        let (Some((whole, (name, args))), Some(members)) = (member_at(0), members_of(type_name))
        else {
            return Ok(None);
        };
        let registered = self.names.registry.constants.get(type_name).filter(|_| args.is_none());
        let member = members.iter().find(|(known, _)| *known == name).map(|(_, member)| member);
        if registered.is_some_and(|known| known.contains_key(name) || member.is_none()) {
            return Ok(None);
        }
        let node = match (member, args, member_at(1)) {
            (Some(Static::Unit(unit)), None, Some((whole, (name @ "between", Some(args))))) => {
                let node = self.made(Factory::UnitsBetween(*unit), name, args, whole, scope)?;
                return Ok(Some((node, 2)));
            }
            (Some(Static::Unit(_)), None, _) => {
                let units = Enumeration::numbered(UNITS.iter().map(|it| it.0), false);
                Node::constant(units.variant(name).detached(), whole)
            }
            (Some(Static::Constant(value)), None, _) => Node::constant(value.clone(), whole),
            (Some(Static::Method(factory)), Some(args), _) => {
                self.made(*factory, name, args, whole, scope)?
            }
            (Some(Static::Equals), Some(args), _) => {
                check_arity(name, (2, 2), args.len(), whole).map_err(Error::from_fault)?;
                let sides = self.nodes(args, scope.for_arguments())?;
                Node::new(self.apply(Operator::Compare(CompareOp::Eq, Nulls::Equal), sides), whole)
            }
            (Some(Static::Now(kind)), Some(zone @ ([] | [_])), _) => {
                let make =
                    |factory, args| Node::new(Kind::Apply(Operator::Make(factory), args), whole);
                let mut now = Node::now(whole);
                if !zone.is_empty() {
                    now = make(
                        Factory::Zoned,
                        vec![now, self.made(Factory::Zone, name, zone, whole, scope)?],
                    );
                }
                if *kind == Time::Instant { now } else { make(Factory::Local(*kind), vec![now]) }
            }
            _ => {
                let advice = match member {
                    Some(Static::Now(_)) => Some("write `now()` or `now(zone)`".to_owned()),
                    Some(Static::Method(_) | Static::Equals) => Some(format!("write `{name}(…)`")),
                    Some(_) => Some(format!("write `{name}` without parentheses")),
                    None => did_you_mean("", name, members.iter().map(|(known, _)| known)),
                };
                let kind = if args.is_some() { "such method" } else { "constant" };
                let error = Error::compile(format!("`{type_name}` has no {kind} `{name}`"));
                return Err(error.maybe_advise(advice).at(whole));
            }
        };
        Ok(Some((node, 1)))
    }

    /// With literal arguments it is worked out now, so that a day that does not exist fails early.
    fn made(
        &mut self,
        factory: Factory,
        name: &str,
        args: &[Expr],
        span: Span,
        scope: Scope,
    ) -> Result<Node<'static>> {
        check_arity(name, factory.arity(), args.len(), span).map_err(Error::from_fault)?;
        let args = self.nodes(args, scope.for_arguments())?;
        match constants(&args).map(|values| factory.apply(&values, self.names.settings)) {
            Some(Ok(value)) => Ok(Node::constant(value, span)),
            Some(Err(error)) => Err(Error::compile(error.message())
                .maybe_advise(error.advice().map(str::to_owned))
                .at(span)),
            None => Ok(Node::new(Kind::Apply(Operator::Make(factory), args), span)),
        }
    }

    pub(super) fn float_literal(&self, float: f64, span: Span) -> Value<'static> {
        let written =
            self.names.text.get(span.range()).and_then(|text| text.split(['e', 'E']).next());
        let is_kept = written.is_some_and(|written| {
            let count =
                written.replace(|it: char| !it.is_ascii_digit(), "").trim_matches('0').len();
            count <= FLOAT_DIGITS && (float != 0.0 || count == 0)
        });
        Value::plain(View::Float(float, if is_kept { Digits::Kept } else { Digits::Lost }))
    }
}
