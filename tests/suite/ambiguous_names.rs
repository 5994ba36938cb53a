//! A name that an argument and a variable share.

use spelguard::sql::{Column, Columns, Dialect};
use spelguard::testing::{user, user_of};
use spelguard::{
    Code, Context, Engine, Expose, Refusal, SecurityContext, post_authorize, post_filter,
    pre_authorize,
};

use crate::support::status;

spelguard::rules! {
    Tenants {
        let tenantId;
        inAcme = "#tenantId == 'acme'";
    }
}

fn answer(rule: &str, context: &Context<'_>) -> Result<bool, Code> {
    Engine::new().compile(rule).unwrap().allows(context).map_err(|error| error.code())
}

fn code<T>(result: Result<T, Refusal>) -> Option<Code> {
    Some(result.err()?.error()?.code())
}

const AMBIGUOUS: Option<Code> = Some(Code::AmbiguousName);

#[test]
fn a_compiled_rule_fails_in_any_spelling_and_order() {
    for (variable, argument, read) in [
        ("id", "id", "id"),
        ("docId", "doc_id", "docId"),
        ("docId", "doc_id", "doc_id"),
        ("doc_id", "docId", "docId"),
        ("doc_id", "doc_id", "docId"),
        ("p0", "id", "p0"),
    ] {
        for (given, expected) in [(1, Ok(true)), (2, Err(Code::AmbiguousName))] {
            let contexts = [
                Context::default().variable(variable, 1).arg(argument, given),
                Context::default().arg(argument, given).variable(variable, 1),
            ];
            for (context, rule) in contexts.iter().zip(["#? > 0", "{#?}.size() == 1"]) {
                let rule = rule.replace('?', read);
                assert_eq!(answer(&rule, context), expected, "{rule} on {context:?}");
            }
        }
    }
}

#[test]
fn only_reading_the_name_fails() {
    let context = Context::default().variable("id", 1).arg("id", 2).arg("other", 3);
    assert_eq!(answer("#p0 == 2 and #other == 3 or #id == 1", &context), Ok(true));
}

#[test]
fn nulls_and_one_object_are_the_same_value() {
    #[derive(Expose)]
    struct Doc {
        id: i64,
    }
    let both = |one, other| Context::default().variable("it", one).arg("it", other);
    let (doc, other) = (Some(Doc { id: 1 }), Some(Doc { id: 2 }));
    assert_eq!(answer("#it == null", &both(&None, &None)), Ok(true));
    assert_eq!(answer("#it.id == 1", &both(&doc, &doc)), Ok(true));
    assert_eq!(answer("#it.id == 1", &both(&doc, &other)), Err(Code::AmbiguousName));
    assert_eq!(answer("#it == null", &both(&None, &doc)), Err(Code::AmbiguousName));
}

#[test]
fn a_guard_does_not_ignore_the_row() {
    let bob = user("bob", &[]).with_variable("id", 1);
    let guard = bob.engine().guard("edit").pre_authorize("#id == 1").build().unwrap();
    assert!(guard.allows(&bob.context().arg("id", 1)).unwrap());
    assert_eq!(code(guard.allows(&bob.context().arg("id", 2))), AMBIGUOUS);
    assert_eq!(code(guard.call().check(&bob.context().arg("id", 2))), AMBIGUOUS);
    let rows = [1, 2].map(|row| bob.context().arg("id", row));
    assert_eq!(code(spelguard::Guard::allows_each([&guard], rows)), AMBIGUOUS);
}

#[test]
fn a_guards_pre_filter_does_not_take_a_variable_for_its_argument() {
    let bob = user("bob", &[]).with_variable("ids", vec![1]);
    let guard = bob.engine().guard("delete").pre_filter("#ids.size() == 1", None).build().unwrap();
    assert_eq!(code(guard.call().filter_arg(&bob.context(), "ids", &mut vec![1, 2])), AMBIGUOUS);
}

#[test]
fn an_attribute_fails_whether_or_not_the_variable_is_declared() {
    #[pre_authorize("#tenantId == 'acme'")]
    fn undeclared(tenant_id: &str) -> Result<Vec<u8>, Refusal> {
        Ok(vec![1])
    }
    #[pre_authorize("#tenantId == 'acme'", uses = Tenants)]
    fn declared(tenant_id: &str) -> Result<Vec<u8>, Refusal> {
        Ok(vec![1])
    }
    #[post_authorize("inAcme", uses = Tenants)]
    fn afterwards(tenant_id: &str) -> Result<Vec<u8>, Refusal> {
        Ok(vec![1])
    }
    #[post_filter("filterObject == 1 and #tenantId == 'acme'", uses = Tenants)]
    fn filtered(tenant_id: &str) -> Result<Vec<u8>, Refusal> {
        Ok(vec![1])
    }
    let engine = Engine::builder().rules(Tenants).build().unwrap();
    let bob = user_of(&engine, "bob", &[]).with_variable("tenantId", "acme");
    for function in [undeclared, declared, afterwards, filtered] {
        assert_eq!(bob.run(|| function("acme")).unwrap(), [1]);
        assert_eq!(code(bob.run(|| function("globex"))), AMBIGUOUS);
    }
}

#[cfg(feature = "policy")]
#[tokio::test]
async fn a_policy_fails_on_a_path_variable_and_on_an_argument() {
    use spelguard::policy::UrlRequest;

    #[spelguard::from_policy("Clashes.get", args(tenant_id))]
    fn get(tenant_id: &str) -> Result<(), Refusal> {
        Ok(())
    }
    let policy = crate::policies::toml(
        r##"
        host.variables = ["tenantId"]
        url = [{ pattern = "/{tenant_id}", access = "#tenantId == 'acme'" }]
        method = [{ pattern = "Clashes.get", pre_authorize = "#tenantId == 'acme'" }]
        "##,
    )
    .unwrap();
    let bob = user_of(policy.engine(), "bob", &[]).with_variable("tenantId", "acme");
    for (tenant, expected) in [("acme", 200), ("globex", 500)] {
        assert_eq!(status(bob.run(|| get(tenant))), expected);
        let path = format!("/{tenant}");
        let checked = policy.check_url(&UrlRequest::new("GET", &path), &bob.context()).await;
        assert_eq!(checked.map_or_else(|it| it.status(), |()| 200), expected);
    }
}

#[test]
fn sql_selects_no_rows_by_it() {
    let rule = Engine::new().compile("filterObject.tenant == #tenant").unwrap();
    let columns = Columns::new().column("tenant", Column::text());
    let translate = |given| {
        let context = Context::default().variable("tenant", "acme").arg("tenant", given);
        rule.to_sql(&context, &columns, Dialect::Sqlite).err().map(|error| error.code())
    };
    assert_eq!([translate("acme"), translate("globex")], [None, AMBIGUOUS]);
}

#[test]
fn a_guards_run_as_keeps_the_variables() {
    #[pre_authorize("hasRole('REPORTER') and #tenantId == 'acme'", uses = Tenants)]
    fn report() -> Result<(), Refusal> {
        Ok(())
    }
    let bob = user("bob", &[]).with_variable("tenantId", "acme");
    let guard = bob.engine().guard("total").permit_all().run_as(["ROLE_REPORTER"]).build().unwrap();
    let call = |context: Context<'_>| status(guard.call().run(&context, report));
    let bare = |security: &SecurityContext| call(Context::new(security.caller().unwrap()));
    assert_eq!(call(bob.context()), 200);
    assert_eq!(bob.run(|| [call(bob.context()), bare(&bob)]), [200, 200]);
    // The context's variable comes before the scope's, and another caller gets none of those.
    assert_eq!(bob.run(|| call(bob.clone().with_variable("tenantId", "globex").context())), 403);
    assert_eq!(bob.run(|| bare(&user("eve", &[]))), 500);
}
