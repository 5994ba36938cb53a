//! The macros build where lints are forbidden, which an `allow` in their output would prevent.

#![forbid(deprecated, non_snake_case, unreachable_patterns, private_bounds)]

use spelguard::{Authentication, Engine, Expose, Redact, Refusal, SecurityContext};

#[derive(Expose)]
struct Point {
    x: i64,
    y: i64,
}

#[derive(Expose)]
enum Figure {
    Dot(Point),
}

#[forbid(unused_variables)]
#[spelguard::pre_authorize("#x < #y")]
#[spelguard::pre_filter("filterObject > 0", target = all)]
fn sum(
    Point { x, y }: Point,
    mut all: Vec<i64>,
    [first, rest @ ..]: [i64; 2],
) -> Result<i64, Refusal> {
    all.extend(rest);
    Ok(x + y + first + all.iter().sum::<i64>())
}

#[test]
fn guarded_and_derived_code_needs_no_allow() {
    let Figure::Dot(point) = Figure::Dot(Point { x: 1, y: 2 });
    let security = SecurityContext::new(&Engine::new(), Authentication::new("a"));
    assert_eq!(security.run(|| sum(point, vec![-1, 3], [4, 5])).unwrap(), 15);
}

#[forbid(unused_variables, unused_mut, unreachable_code)]
mod redacted {
    use super::Redact;

    #[derive(Redact)]
    struct Nothing;

    #[derive(Redact)]
    pub struct Open(Nothing, pub u8);

    #[derive(Redact)]
    pub struct Closed(pub Open, #[redact(unless = "false")] pub spelguard::Hidden<Option<u8>>);

    pub fn closed() -> Closed {
        Closed(Open(Nothing, 1), Some(2).into())
    }
}

#[test]
fn redacting_code_needs_no_allow() {
    let security = SecurityContext::new(&Engine::new(), Authentication::new("a"));
    let redacted::Closed(open, hidden) = security.redact(redacted::closed()).unwrap();
    assert_eq!((open.1, crate::support::seen(&hidden)), (1, None));
}
