//! Types of which rules see only the content: newtypes, and variants that wrap a value.

use std::collections::HashMap;

use spelguard::policy::{Policy, Source};
use spelguard::sql::{Columns, Dialect};
use spelguard::testing::user_of;
use spelguard::{Code, Engine, EngineBuilder, Expose, Refusal, Schema, Signature, pre_authorize};

#[derive(Expose, PartialEq, Eq, Hash)]
struct UserId(i64);

#[derive(Expose)]
struct TenantId(i64);

#[derive(Expose)]
struct OwnerId(UserId);

#[derive(Expose)]
struct Account {
    id: UserId,
    tenant: TenantId,
}

#[derive(Expose, Columns)]
struct Doc {
    tenant: TenantId,
    owner: OwnerId,
    editor: Option<UserId>,
    #[column(skip)]
    readers: Vec<UserId>,
    #[column(skip)]
    homes: HashMap<UserId, TenantId>,
    pages: i64,
}

#[derive(Expose)]
#[expect(dead_code, reason = "only its type is checked")]
enum Status {
    Active,
    Suspended(String),
}

fn signature() -> Signature {
    Signature::new()
        .arg::<Doc>("doc")
        .arg::<UserId>("user")
        .arg::<TenantId>("tenant")
        .return_object::<Status>()
}

fn schema() -> Schema {
    Schema::new().principal::<Account>().method("Files.show", &signature())
}

fn builder(schema: Schema) -> EngineBuilder {
    Engine::builder().schema(schema).define("same(a, b)", "#a == #b")
}

fn from_file() -> Schema {
    Schema::load(Source::toml("schema.toml", schema().to_string())).unwrap()
}

/// Each is right with `#user` for `$`, and a mistake with `#tenant`.
const RULES: &[&str] = &[
    "isAuthenticated() and principal.id == $",
    "#doc.owner != $",
    "#doc.editor != null and #doc.editor < $",
    "(#doc.editor ?: 0) == $",
    "#doc.owner.equals($)",
    "#doc.owner.compareTo($) == 0",
    "#doc.owner between {1, $}",
    "T(java.util.Objects).equals(#doc.editor, $)",
    "#doc.readers.contains($)",
    "#doc.readers.indexOf($) == 0",
    "#doc.readers.containsAll({$})",
    "#doc.readers.?[#this == $].size() > 0",
    "{#doc}.![owner].contains($)",
    "{#doc.owner, #doc.editor}.contains($)",
    "#doc.homes.containsKey($)",
    "#doc.homes[$] == #tenant",
    "same(#doc.owner, $)",
];

#[test]
fn a_compiled_rule_is_refused_for_every_kind_of_comparison() {
    let engine = builder(schema()).build().unwrap();
    let fault = |rule: &str| engine.compile_for(rule, &signature()).err().map(|it| it.code());
    for rule in RULES {
        assert_eq!(fault(&rule.replace('$', "#user")), None, "{rule}");
        assert_eq!(fault(&rule.replace('$', "#tenant")), Some(Code::MixedNewtypes), "{rule}");
    }
    assert_eq!(fault("#doc.homes.containsValue(#tenant)"), None);
    assert_eq!(fault("#doc.homes.containsValue(#user)"), Some(Code::MixedNewtypes));
    let error = engine.compile("principal.id == principal.tenant").unwrap_err();
    assert_eq!(
        error.message(),
        "`principal.id` and `principal.tenant` compare a `UserId` with a `TenantId`"
    );
}

#[test]
fn a_newtype_meets_its_content_and_literals() {
    let engine = builder(schema()).build().unwrap();
    for rule in ["#user == 7", "#doc.pages == #user", "{1, 2}.contains(#tenant)"] {
        engine.compile_for(rule, &signature()).unwrap();
    }
    assert_eq!(
        engine.compile_for("#user != '7'", &signature()).unwrap_err().code(),
        Code::NeverEqual
    );
}

#[test]
fn a_function_refuses_every_call_and_a_guard_does_not_build() {
    #[pre_authorize("#account.id == #tenant")]
    fn mixed_up(account: &Account, tenant: TenantId) -> Result<(), Refusal> {
        Ok(())
    }
    let engine = builder(schema()).build().unwrap();
    let account = Account { id: UserId(7), tenant: TenantId(1) };
    let refusal = user_of(&engine, "bob", &[]).run(|| mixed_up(&account, TenantId(7))).unwrap_err();
    assert_eq!(refusal.error().unwrap().code(), Code::MixedNewtypes);
    assert!(spelguard::Site::find("mixed_up").unwrap().verify(&engine).is_err());

    let guard = engine.guard("Files.show").pre_authorize("#user == #tenant").build();
    assert_eq!(guard.unwrap_err().code(), Code::MixedNewtypes);
}

#[test]
fn a_policy_does_not_load_under_a_schema_in_code_or_in_a_file() {
    assert_eq!(from_file().to_string(), schema().to_string());
    for schema in [schema(), from_file()] {
        let load = |rule: String| {
            let text = format!("[[method]]\npattern = 'Files.show'\npre_authorize = '{rule}'");
            Policy::load(builder(schema.clone()), [Source::toml("policy.toml", text)])
        };
        for rule in RULES {
            load(rule.replace('$', "#user")).unwrap();
            let error = load(rule.replace('$', "#tenant")).unwrap_err().to_string();
            assert!(error.contains("with a `TenantId`"), "{error}");
        }
    }
}

#[test]
fn a_variant_that_wraps_text_is_not_compared_with_its_name() {
    for schema in [schema(), from_file()] {
        let engine = builder(schema).build().unwrap();
        let fault = |rule| engine.guard("Files.show").post_authorize(rule).build().err();
        assert!(fault("returnObject == 'Active'").is_none());
        for rule in ["returnObject != 'Suspended'", "!{'Suspended', 'x'}.contains(returnObject)"] {
            assert_eq!(fault(rule).unwrap().code(), Code::NeverEqual, "{rule}");
        }
    }
}

#[test]
fn a_filter_for_sql_is_refused() {
    let (engine, columns) = (builder(schema()).build().unwrap(), Columns::of::<Doc>());
    let signature = signature().filter_object::<Doc>();
    let compile = |rule| engine.compile_for_sql(rule, &signature, &columns, Dialect::Postgres);
    compile("filterObject.tenant == #tenant and filterObject.editor == #user").unwrap();
    assert_eq!(compile("filterObject.tenant == #user").unwrap_err().code(), Code::MixedNewtypes);
}

#[test]
fn a_schema_file_takes_only_scalars_under_free_names() {
    let chain = String::from_iter((1..5_000).map(|at| format!("A{at} = 'A{}'\n", at - 1)));
    for (lines, part) in [
        ("Ids = 'list<integer>'", "is no scalar"),
        ("text = 'integer'", "is the name of another type"),
        ("Id = 'Id'", "unknown type `Id`"),
        (&format!("A0 = 'text'\n{chain}"), "is no scalar"),
    ] {
        let text = format!("[newtypes]\n{lines}");
        let error = Schema::load(Source::toml("schema.toml", text)).unwrap_err().to_string();
        assert!(error.contains(part), "{error}");
    }
}
