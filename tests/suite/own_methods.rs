//! `#[expose(methods(…))]`

use spelguard::policy::Source;
use spelguard::policy::proof::Diff;
use spelguard::testing::user;
use spelguard::{
    Context, Engine, Expose, Refusal, Rest, Schema, Signature, post_filter, pre_authorize,
};

use crate::support::{check_lines, status};

#[derive(Expose)]
#[expose(methods(belongs_to, is_over, share = part, names_any, is_paid))]
struct Bill {
    #[expose(skip)]
    payer: String,
    total: i64,
}

impl Bill {
    fn belongs_to(&self, name: &str) -> bool {
        self.payer == name
    }

    fn is_over(&self, limit: i64, tax: Option<i64>) -> bool {
        self.total + tax.unwrap_or(0) > limit
    }

    fn part(&self, people: i64) -> Result<Self, &'static str> {
        Ok(Self {
            payer: self.payer.clone(),
            total: self.total.checked_div(people).ok_or("nobody")?,
        })
    }

    fn names_any(&self, names: Rest<String>) -> bool {
        names.contains(&self.payer)
    }

    fn is_paid(&self) -> bool {
        self.total == 0
    }
}

fn bill(payer: &str) -> Bill {
    Bill { payer: payer.into(), total: 90 }
}

#[pre_authorize("#bill.belongsTo(authentication.name) and !#bill.isPaid()")]
fn pay(bill: &Bill) -> Result<(), Refusal> {
    Ok(())
}

#[post_filter("filterObject.belongsTo(authentication.name)")]
fn bills() -> Result<Vec<Bill>, Refusal> {
    Ok(vec![bill("ann"), bill("bob"), bill("bob")])
}

#[test]
fn an_attribute_calls_them() {
    let bob = user("bob", &[]);
    assert_eq!(["bob", "ann"].map(|it| status(bob.run(|| pay(&bill(it))))), [200, 403]);
    assert_eq!(bob.run(bills).unwrap().len(), 2);
}

#[test]
fn they_take_and_give_what_a_service_does() {
    check_lines(
        &Engine::new(),
        &Context::default().arg("bill", &bill("bob")),
        r#"
        #bill.belongs_to('bob') => true
        #bill.isOver(95, 10) and !#bill.isOver(95, null) => true
        #bill.share(3).share(2).total => 15
        #bill.share(3).belongsTo('ann') => false
        #bill.namesAny('ann', 'bob') => true
        {#bill}.?[belongsTo('bob')].size() => 1
        !#bill.share(0).isPaid() => !share
        !#bill.belongsTo(7) => !text
        !#bill.belongsTo(null) => !null
        !#bill.belongsTo() => !takes 1 argument
        #bill.part(3) => !no method
    "#,
    );
}

fn schema() -> Schema {
    Schema::new().variable::<Bill>("bill")
}

#[test]
fn the_schema_and_its_file_know_them() {
    let text = schema().to_string();
    assert!(text.contains("[object_methods.Bill]"), "{text}");
    for schema in [schema(), Schema::load(Source::toml("schema.toml", text)).unwrap()] {
        let engine = Engine::builder().schema(schema).build().unwrap();
        let findings = |rule| {
            String::from_iter(engine.check(rule, &Signature::new()).iter().map(|it| it.to_string()))
        };
        assert_eq!(findings("#bill.share(2).isOver(1, null) or #bill.isPaid()"), "");
        for (rule, part) in [
            ("#bill.belongTo('a')", "did you mean `belongsTo`"),
            ("#bill.belongsTo(1)", "text"),
            ("#bill.belongsTo('a', 'b')", "takes 1 argument"),
            ("#bill.share(2).totl > 1", "did you mean `total`"),
        ] {
            assert!(findings(rule).contains(part), "{rule}: {}", findings(rule));
        }
    }
}

#[test]
fn a_proof_knows_only_that_one_call_has_one_answer() {
    let verdict = |new: &str| {
        let diff = Diff::of_rules(
            Engine::builder().schema(schema()),
            "#bill.belongsTo('a') and #bill.total > 1",
            new,
        );
        diff.unwrap().verdict().to_string()
    };
    assert_eq!(verdict("#bill.belongsTo('a') and #bill.total > 2"), "narrower");
    for wider in ["#bill.belongsTo('b') and #bill.total > 1", "#bill.total > 1"] {
        assert!(["unknown", "wider", "both"].contains(&&*verdict(wider)), "{wider}");
    }
}
