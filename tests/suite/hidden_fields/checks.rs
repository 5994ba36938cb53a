//! A field's rule is checked as a function's is.

use spelguard::{Engine, Expose, Hidden, Redact, Refusal, Schema, Site, redact, testing};

use super::{Person, bob, person};
use crate::support::{seen, status};

fn checked() -> Engine {
    Engine::builder().schema(Schema::new().roles(["HR", "TEMP"])).build().unwrap()
}

#[derive(Debug, Default, Expose, Redact)]
struct Payslip {
    month: u8,
    #[redact(unless = "!hasRole('TMEP')")]
    bonus: Hidden<Option<u32>>,
    #[redact(unless = "this.month != 'May'")]
    tax: Hidden<Option<u32>>,
    #[redact(unless = "@nowhere.allows()")]
    net: Hidden<Option<u32>>,
}

#[test]
fn the_checker_finds_its_mistakes_with_the_sites() {
    let all = checked().verify_sites().unwrap_err().to_string();
    for (field, fault) in [
        ("Payslip::bonus", "unknown role `TMEP`"),
        ("Payslip::tax", "never equal"),
        ("Payslip::net", "unknown service `@nowhere`"),
    ] {
        let error = Site::find(field).unwrap().verify(&checked()).unwrap_err().to_string();
        assert!(
            error.contains(fault) && error.contains(file!()) && all.contains(&error),
            "{error}"
        );
    }
    for right in ["hidden_fields::Person::salary", "Payment::Card::number", "Page::total"] {
        let site = Site::find(right).unwrap();
        site.verify(&checked()).unwrap();
        assert_eq!(site.warnings(&checked()).len(), 0, "{:?}", site.warnings(&checked()));
    }
}

#[test]
fn a_mistake_refuses_even_an_empty_result() {
    #[redact]
    fn no_payslips() -> Result<Vec<Payslip>, Refusal> {
        Ok(Vec::new())
    }

    let temp = testing::user_of(&checked(), "tim", &["TEMP"]);
    assert_eq!(status(temp.run(no_payslips)), 500);
    assert_eq!(status(temp.redact(None::<Payslip>)), 500);
}

#[test]
fn a_fields_site_answers_may_i_see_it() {
    let (bob, site) = (bob(), Site::find("hidden_fields::Person::salary").unwrap());
    let guard = site.guard(bob.engine()).unwrap();
    let sees = |whose: &Person| guard.allows(&bob.context().this(whose)).unwrap();
    assert!(sees(&person("bob")) && !sees(&person("alice")));
}

spelguard::rules! {
    FieldRules {
        isLocal(it) = "#it.tenant == #tenant";
        isForeign = "this?.tenant != #tenant";
        let tenant;
    }
}

#[test]
fn it_may_use_definitions_and_variables() {
    #[derive(Debug, Expose, Redact)]
    #[redact(uses = FieldRules)]
    struct Order {
        tenant: &'static str,
        #[redact(unless = "isLocal(this)")]
        price: Hidden<Option<u32>>,
        #[redact(unless = "isForeign")]
        duty: Hidden<Option<u32>>,
    }

    #[derive(Debug, Redact)]
    #[redact(uses = FieldRules)]
    struct Unexposed(#[redact(unless = "isForeign")] Hidden<Option<u32>>);

    let bob = testing::user_of(&Engine::builder().rules(FieldRules).build().unwrap(), "bob", &[]);
    let orders = || {
        ["acme", "globex"].map(|tenant| Order {
            tenant,
            price: Some(1).into(),
            duty: Some(2).into(),
        })
    };
    assert_eq!(status(bob.redact(orders())), 500);

    let bob = bob.with_variable("tenant", "acme");
    let both = bob.redact(orders()).unwrap().map(|order| (seen(&order.price), seen(&order.duty)));
    assert_eq!(both, [(Some(1), None), (None, Some(2))]);
    assert_eq!(status(bob.redact(Unexposed(Some(1).into()))), 500);
}

#[cfg(feature = "policy")]
#[test]
fn a_function_with_rules_in_a_policy_hides_fields_and_falls_back() {
    use spelguard::policy::{Policy, Source};

    #[spelguard::from_policy("Hidden.find", args(name))]
    #[spelguard::on_denied(None)]
    #[redact]
    fn find_by_policy(name: &str) -> Result<Option<Person>, Refusal> {
        Ok(Some(person(name)))
    }

    let engine = |rule: &str| {
        let text = format!("[[method]]\npattern = 'Hidden.find'\npre_authorize = \"{rule}\"");
        Policy::load(Engine::builder(), [Source::toml("policy.toml", text)])
            .map(|policy| policy.engine().clone())
    };
    let bob = testing::user_of(&engine("#name != 'ceo'").unwrap(), "bob", &[]);
    let salary = |name| bob.run(|| find_by_policy(name)).unwrap().map(|it| seen(&it.salary));
    assert_eq!(["bob", "alice", "ceo"].map(salary), [Some(Some(70)), Some(None), None]);
    assert!(engine("#nam == 'a'").unwrap_err().to_string().contains("did you mean `#name`?"));
}
