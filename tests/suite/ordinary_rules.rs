//! No false alarm: rules as people write them, all correct, load with no waiver.

use std::collections::HashMap;

use spelguard::policy::{Policy, Source};
use spelguard::{Authentication, Engine, EngineBuilder, Expose, Schema, Signature};

const RULES: [&str; 50] = [
    "permitAll",
    "denyAll()",
    "isAuthenticated()",
    "isAnonymous()",
    "isFullyAuthenticated() and hasRole('ADMIN')",
    "isRememberMe() or isFullyAuthenticated()",
    "not isAnonymous()",
    "principal != 'anonymousUser'",
    "hasRole('USER')",
    "hasRole('ROLE_ADMIN')",
    "hasAnyRole('ADMIN', 'MANAGER')",
    "hasAuthority('SCOPE_docs.read') and hasRole('USER')",
    "hasAnyAuthority('doc:read', 'doc:write')",
    "hasRole('USER') and !hasRole('BANNED')",
    "!hasRole('ANONYMOUS')",
    "hasRole('ADMIN') or #name == authentication.name",
    "#doc.owner == authentication.name",
    "#doc.owner.equals(authentication.name)",
    "#doc.getOwner() == authentication.getName()",
    "#doc.owner.equalsIgnoreCase(authentication.name)",
    "#doc.owner != authentication.name and hasRole('MANAGER')",
    "isAuthenticated() and #doc.tenant == principal.tenant",
    "hasRole('ADMIN') or (hasRole('USER') and #doc.tenant == principal.tenant)",
    "#doc.shared or #doc.readers.contains(authentication.name)",
    "isAuthenticated() and #doc.readers.containsAny(principal.groups)",
    "#doc.status != 'ARCHIVED' and hasRole('USER')",
    "#doc.status == 'DRAFT' ? #doc.owner == authentication.name : hasRole('USER')",
    "{'DRAFT', 'PUBLISHED'}.contains(#doc.status)",
    "#amount <= 500 or hasRole('MANAGER')",
    "#amount > 0 and #amount <= 10000",
    "#amount between {1, 100}",
    "#amount <= (hasRole('MANAGER') ? 1000 : 100)",
    "hasRole('MANAGER') ? #amount <= 1000 : #amount <= 100",
    "isAuthenticated() and #amount <= (principal.limit ?: 0)",
    "isAuthenticated() and principal.limit != null and #amount < principal.limit",
    "#doc.parent == null or hasRole('ADMIN')",
    "#doc.reviewer == authentication.name",
    "#doc.reviewer?.toLowerCase() == authentication.name",
    "#name.startsWith('public/') or hasRole('ADMIN')",
    "#name matches '[a-z]+' and isAuthenticated()",
    "#doc.readers.size() <= 20 and !#doc.readers.isEmpty()",
    "!#doc.readers.?[#this == #root.authentication.name].isEmpty()",
    "isAuthenticated() and principal.posts[#doc.tenant] == 'lead'",
    "hasAuthority('TENANT_' + #doc.tenant)",
    "authentication.authorities.contains('doc:read')",
    "@projects.isMember(#doc.id) or hasRole('ADMIN')",
    "@projects.isMember(#doc.id) and not @projects.isFrozen(#doc.id)",
    "owns(#doc) or hasRole('ADMIN')",
    "returnObject == null or returnObject.owner == authentication.name",
    "returnObject != null and returnObject.id == #doc.id and owns(returnObject)",
];

#[derive(Expose)]
#[expose(rename_all = "SCREAMING_SNAKE_CASE")]
enum Status {
    Draft,
    Published,
    Archived,
}

#[derive(Expose)]
struct Doc {
    id: i64,
    owner: String,
    tenant: String,
    shared: bool,
    readers: Vec<String>,
    reviewer: Option<String>,
    parent: Option<i64>,
    status: Status,
}

#[derive(Expose)]
struct Account {
    tenant: String,
    groups: Vec<String>,
    limit: Option<i64>,
    posts: HashMap<String, String>,
}

fn signature() -> Signature {
    let args = Signature::new().arg::<Doc>("doc").arg::<String>("name").arg::<i64>("amount");
    args.return_object::<Option<Doc>>()
}

/// With no schema, and with one that declares everything.
fn builders() -> [EngineBuilder; 2] {
    let plain = Engine::builder()
        .role_hierarchy("ROLE_ADMIN > ROLE_USER")
        .define("owns(doc)", "#doc.owner == authentication.name")
        .service_method("projects", "isMember", |_: &Authentication, id: i64| id > 0)
        .service_method("projects", "isFrozen", |id: i64| id > 9);
    let schema = Schema::new()
        .principal::<Account>()
        .roles(["USER", "MANAGER", "ADMIN", "BANNED"])
        .authorities(["SCOPE_*", "TENANT_*", "doc:read", "doc:write"])
        .method("Invoices.approve", &signature());
    [plain.clone(), plain.schema(schema)]
}

#[test]
fn they_load_in_a_policy_without_a_warning() {
    for (builder, rule) in builders().iter().flat_map(|it| RULES.map(|rule| (it, rule))) {
        let roles = "roles = ['USER', 'MANAGER', 'ADMIN', 'BANNED']";
        let table = format!("[[method]]\npattern = 'Invoices.*'\npost_authorize = \"{rule}\"");
        let policy =
            Policy::load(builder.clone(), [Source::toml("p", format!("{roles}\n{table}"))]);
        let warnings = policy.unwrap_or_else(|error| panic!("{rule}: {error}")).warnings();
        // The test program has functions of its own, which this policy does not cover.
        let own = Vec::from_iter(warnings.iter().filter(|it| it.line_and_column().is_some()));
        assert!(own.is_empty(), "{rule}: {own:?}");
    }
}

#[test]
fn they_compile_and_guard() {
    let [plain, declared] = builders().map(|it| it.build().unwrap());
    for rule in RULES {
        // A role whose absence grants must be declared.
        let engines = [&declared].into_iter().chain((!rule.contains("BANNED")).then_some(&plain));
        for engine in engines {
            engine.compile(rule).unwrap_or_else(|error| panic!("{rule}: {error}"));
            engine.guard("Invoices.approve").post_authorize(rule).build().unwrap();
            let found = engine.check(rule, &signature());
            assert!(found.is_empty(), "{rule}: {found:?}");
        }
    }
}
