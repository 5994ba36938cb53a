//! Constants at the ends of what a kind can hold.

use spelguard::policy::proof::{Diff, Verdict};
use spelguard::{Context, Engine, EngineBuilder, Rule};

use super::{policy, toml};

const BIG: &str = "T(java.math.BigDecimal).valueOf(1e14).multiply(10000000)";

fn engine() -> EngineBuilder {
    let wide =
        [("FIRST", 1 << 63), ("NEXT", (1 << 63) + 1), ("LATE", u64::MAX - 1), ("LAST", u64::MAX)];
    Engine::builder().constants("Wide", wide)
}

#[test]
fn every_kind_keeps_a_value_beside_a_constant_at_its_edge() {
    for rule in [
        "#d instanceof T(java.time.Duration) and #d != T(java.time.Duration).ofSeconds(9223372036854775807)",
        "#d instanceof T(java.time.Duration) and #d > T(java.time.Duration).ofSeconds(9223372036854775807)",
        "#d instanceof T(Double) and #d != 9007199254740992",
        "#d instanceof T(Double) and #d > 9007199254740992",
        "#d instanceof T(java.time.LocalDate) and #d != '9999-12-31'",
        "#d instanceof T(Long) and #d > 9223372036854775807",
        "#d instanceof T(Long) and #d != T(Wide).LAST",
        "#d > 0 and #d < 1 and #d > 0.5 and #d < T(Wide).LAST",
        &format!("#d instanceof T(Long) and #d < {BIG}"),
    ] {
        let diff = Diff::of_rules(engine(), "denyAll", rule).unwrap();
        assert_eq!(diff.verdict(), Verdict::Wider, "{rule}: {diff}");
        if !rule.contains("Wide") {
            let warnings = policy(&toml(&format!("D.f => {rule}"))).diagnostics();
            assert!(!format!("{warnings:?}").contains("always"), "{rule}: {warnings:?}");
        }
    }
    let [old, new] = ["#id == 1", &format!("#id != {BIG}")]
        .map(|rule| policy(&toml(&format!("/{{id as int}} => {rule}"))));
    assert_eq!(old.diff(&new).verdict(), Verdict::Wider);
}

#[test]
fn a_gap_has_no_more_than_its_kind_holds() {
    for rule in [
        "#d instanceof T(Long) and #d > T(Wide).LAST",
        "#d instanceof T(Long) and #e instanceof T(Long) and #d > T(Wide).LATE and #e > #d",
        "#d instanceof T(Double) and #d > 9007199254740991 and #d < 9007199254740992",
    ] {
        let diff = Diff::of_rules(engine(), "denyAll", rule).unwrap();
        assert_eq!(diff.verdict(), Verdict::Same, "{rule}: {diff}");
    }
}

/// Values that may meet each other, as rules spell them. Only the first `constants` stand in rules.
struct Family {
    kinds: &'static [&'static str],
    values: Vec<String>,
    constants: usize,
}

/// In each group, `_` stands for each of the words. The words after `|` are no constants.
fn family(kinds: &'static [&'static str], groups: &[(&str, &str)]) -> Family {
    let spelt = |part: usize| {
        Vec::from_iter(groups.iter().flat_map(|(form, words)| {
            let words = words.split('|').nth(part).unwrap_or_default().split_whitespace();
            words.map(|it| form.replace('_', it))
        }))
    };
    Family { kinds, constants: spelt(0).len(), values: [spelt(0), spelt(1)].concat() }
}

fn families() -> Vec<Family> {
    let decimal = "T(java.math.BigDecimal).valueOf('_')";
    vec![
        family(
            &["Long", "java.math.BigDecimal"],
            &[
                (
                    "_",
                    "0 999999999999999 9007199254740992 9223372036854775806 9223372036854775807 -9223372036854775807 | 1 -1 1000000000000000 9007199254740993",
                ),
                ("(_ - 1)", "-9223372036854775807"),
                ("T(Wide)._", "FIRST LATE LAST | NEXT"),
                (
                    decimal,
                    "1000000000000000000000 -1000000000000000000000 79228162514264337593543950335 79228162514264337593543950333 0.0000000000000000000000000002 | 79228162514264337593543950334 0.0000000000000000000000000001 0.5 9223372036854775806.5 18446744073709551614.5 18446744073709551616 -79228162514264337593543950335",
                ),
            ],
        ),
        family(
            &["Long", "Double"],
            &[(
                "_",
                "0 999999999999998 1000000000000001 9007199254740991 9007199254740992 -9007199254740992 9.00000000000001 9.00000000000002 1e-22 | 1 9 999999999999999 1000000000000000 999999999999998.5 999999999999999.5 9007199254740991.0 9007199254740992.0 9007199254740994.0 -9007199254740994.0 9.000000000000012 9.000000000000016 1e-23 1e-300 1e300",
            )],
        ),
        family(
            &["java.time.Duration"],
            &[(
                "T(java.time.Duration).parse('PT_S')",
                "0 0.000000002 9223372036854775807 9223372036854775807.999999998 9223372036854775807.999999999 -9223372036854775807 -9223372036854775808 | 1 0.000000001 9223372036854775807.5 -9223372036854775807.5",
            )],
        ),
        family(
            &["java.time.Instant"],
            &[(
                "T(java.time.Instant).ofEpochSecond(_)",
                "0 253402300799 9223372036854775806 9223372036854775807 -9223372036854775807 | 1 -1 253402300800",
            )],
        ),
        family(
            &["java.time.LocalDate"],
            &[(
                "T(java.time.LocalDate).of(_)",
                "9999,12,31 0,1,1 262142,12,29 262142,12,31 -262143,1,1 -262143,1,3 | 2030,1,1 10000,1,1 262142,12,30 -262143,1,2",
            )],
        ),
        family(
            &["java.time.LocalDateTime"],
            &[(
                "T(java.time.LocalDateTime).of(_)",
                "9999,12,31,23,59 262142,12,31,23,59,59 -262143,1,1,0,0 -262143,1,1,0,0,1 | 2030,1,1,0,0 10000,1,1,0,0 262142,12,31,23,59,59,5 -262143,1,1,0,0,0,5",
            )],
        ),
    ]
}

fn grants_some(rule: &Rule, values: &[Rule]) -> bool {
    let values = Vec::from_iter(values.iter().map(|it| it.evaluate(&Context::default()).unwrap()));
    let mut pairs = values.iter().flat_map(|x| values.iter().map(move |y| (x, y)));
    pairs.any(|(x, y)| rule.allows(&Context::default().arg("x", x).arg("y", y)).unwrap_or(false))
}

#[test]
fn no_rule_that_some_values_pass_is_proved_to_refuse_all() {
    let (mut random, built) = (fastrand::Rng::with_seed(12), engine().build().unwrap());
    let (mut passed, mut refuted) = (0, 0);
    for Family { kinds, values, constants } in families() {
        let compiled = Vec::from_iter(values.iter().map(|it| built.compile(it).unwrap()));
        for _ in 0..if kinds.len() > 1 { 300 } else { 60 } {
            let mut clauses = Vec::from_iter(
                ["#x", "#y"]
                    .map(|it| format!("{it} instanceof T({})", random.choice(kinds).unwrap())),
            );
            for left in ["#x", "#y", "#x", "#y"].into_iter().take(random.usize(1..=4)) {
                let op = random.choice(["<", "<", ">", ">", "!=", "==", "<="]).unwrap();
                let is_constant = left == "#x" || random.bool();
                let right = if is_constant { &values[random.usize(..constants)] } else { "#x" };
                clauses.push(format!("{left} {op} {right}"));
            }
            let rule = clauses.join(" and ");
            let is_passed = grants_some(&built.compile(&rule).unwrap(), &compiled);
            let verdict = Diff::of_rules(engine(), "denyAll", &rule).unwrap().verdict();
            assert!(!is_passed || verdict != Verdict::Same, "{rule}");
            passed += usize::from(is_passed);
            refuted += usize::from(verdict == Verdict::Same);
        }
    }
    assert!(passed > 300 && refuted > 100, "{passed} {refuted}");
}
