//! Decimals are exact, or an error.

use std::collections::{BTreeSet, HashMap};

use rust_decimal::Decimal;
use spelguard::{Context, Engine};

use crate::support::{check_lines, evaluate};

fn check(lines: &str) {
    let engine = Engine::builder()
        .define("d(it)", "T(java.math.BigDecimal).valueOf(#it)")
        .function("exact", |it: Decimal| it)
        .function("float", |it: f64| it);
    let amount: Decimal = "500.10".parse().unwrap();
    let (integers, decimals) =
        (BTreeSet::from_iter(0..20), BTreeSet::from_iter((0..20).map(Decimal::from)));
    let map = HashMap::from([(7, "seven")]);
    let context = Context::default().arg("amount", amount).arg("list", vec![1]).arg("map", &map);
    check_lines(
        &engine.build().unwrap(),
        &context.arg("integers", &integers).arg("decimals", &decimals),
        lines,
    );
}

#[test]
fn a_float_counts_by_its_digits_or_not_at_all() {
    check(
        r#"
        #amount <= 500.10 and #amount >= 500.1 and #amount == 5.001e2 => true
        d('500.1000000000000000001') <= 500.10 => false
        d('-0.000001') == -1e-6 => true
        d('9999999999999.99') == 9999999999999.99 => true
        #amount >= 500.100000000000000001 => !more than 15 digits
        #amount <= -(-500.099999999999999999) * 1 => !more than 15 digits
        d(0) >= 1e-400 => !more than 15 digits
        d('0.3') != 0.1 + 0.2 => !more than 15 digits
        !{0.1 + 0.2}.contains(d('0.3')) => !more than 15 digits
        #amount == 500.100000000000000000 => true
        500.100000000000000001 == 500.1 => true
        #amount <= '600' => !cannot compare a decimal with text
    "#,
    );
}

#[test]
fn equality_ignores_scale_and_type() {
    check(
        r#"
        {500.1}.contains(#amount) and {d('500.100')}.contains(#amount) and {d('7.0')}.contains(7) => true
        #integers.contains(d('7.00')) and #decimals.contains(7) and #decimals.contains(d('7.0')) => true
        #integers.contains(d('7.01')) => false
        #integers.![#this].contains(d('7.0')) => true
        #map[d('7.0')] => "seven"
        #amount.equals(d('500.1')) => true
        #amount instanceof T(java.math.BigDecimal) and #amount instanceof T(Number) => true
    "#,
    );
}

#[test]
fn arithmetic_never_rounds() {
    check(
        r#"
        {#amount.add(0.9), 1 - #amount, #amount * 2, #amount / 4, #amount % 7, -#amount} => ["501.00", "-499.10", "1000.20", "125.025", "3.10", "-500.10"]
        {d('1.5') ^ 2, d(1) / 0.25, #amount.min(7), #amount.max(7), #amount.negate().abs()} => ["2.25", "4", "7", "500.10", "500.10"]
        {#amount.signum(), #amount.compareTo(501), #amount.negate().intValue(), #amount.scale} => [1, -1, -500, 2]
        #amount / 7 => !exact result
        #amount / 0 => !by zero
        d('79228162514264337593543950335') + 1 => !exact result
        d('79228162514264337593543950334') + 0.1 => !exact result
        d('0.0000000000000001') * d('0.0000000000000001') => !exact result
        d('79228162514264337593543950335').longValue() => !64-bit
        #amount.add(null) => !would change a value
        #list.add(1) => !would change a value
        {exact(7), exact(0.1), exact(#amount)} => ["7", "0.1", "500.10"]
        exact(0.1 + 0.2) => !exact
        float(#amount) => !float
    "#,
    );
}

#[test]
fn results_agree_with_rust_decimal() {
    let (mut rng, engine, mut exact) = (fastrand::Rng::with_seed(11), Engine::new(), 0);
    for _ in 0..400 {
        let [a, b] = [(); 2].map(|()| {
            Decimal::from_i128_with_scale(
                rng.i128(..) >> rng.u32(33..128),
                rng.u32(..=28) >> rng.u32(..4),
            )
        });
        let context = Context::default().arg("a", a).arg("b", b);
        assert_eq!(evaluate(&engine, "#a.compareTo(#b)", &context).unwrap(), a.cmp(&b) as i8);
        for (rule, theirs) in [
            ("#a + #b", a.checked_add(b)),
            ("#a - #b", a.checked_sub(b)),
            ("#a * #b", a.checked_mul(b)),
            ("#a % #b", a.checked_rem(b)),
            ("#a * #b / #b", Some(a)),
        ] {
            if let Ok(ours) = evaluate(&engine, rule, &context) {
                assert_eq!(ours.as_str().unwrap().parse().ok(), theirs, "{rule} on {a} and {b}");
                exact += 1;
            }
        }
    }
    assert!(exact > 1000, "{exact}");
}
