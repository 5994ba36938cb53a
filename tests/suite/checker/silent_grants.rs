//! Mistakes that raise no error when the rule runs. If the checker missed one, the rule would grant.

use spelguard::policy::{Policy, Source};
use spelguard::{Engine, Schema, Signature};

use super::rules::{assert_each, findings};

#[test]
fn a_test_that_can_never_hold_is_found_in_every_form() {
    assert_each(false, "
        #doc.owner != #doc.tags → #doc.owner != #doc.tags → never equal
        #doc.tags != #doc.labels → #doc.tags != #doc.labels → never equal
        #doc.tags != #doc.labels.keySet() → #doc.tags != #doc.labels.keySet() → never equal
        #doc.labels != {a: #amount} → #doc.labels != {a: #amount} → never equal
        #doc.tags != {#project_id} → #doc.tags != {#project_id} → never equal
        authentication != #doc.labels.entrySet()[0] → authentication != #doc.labels.entrySet()[0] → never equal
        principal != 'alice' → principal != 'alice' → never equal
        !#project_id.equals(1.0) → #project_id.equals(1.0) → never equal
        !#status.equals(1) → #status.equals(1) → never equal
        !#doc.labels.containsKey(1) → #doc.labels.containsKey(1) → never a key
        #doc.labels.getOrDefault(1, 0) == 0 → #doc.labels.getOrDefault(1, 0) → never a key
        !#doc.labels.containsValue('1') → #doc.labels.containsValue('1') → never contains
        #doc.tags.indexOf(1) < 0 → #doc.tags.indexOf(1) → never contains
        {(#status): 1}[CANCELED] == null → {(#status): 1}[CANCELED] → `CANCELED`
        {(#status): 1}.CANCELED != 1 → CANCELED → `CANCELED`
        {(#project_id): 1}[one] == null → {(#project_id): 1}[one] → never a key
        #status.name().toString() != 'CANCELED' → #status.name().toString() != 'CANCELED' → `CANCELED`
        #p1 != 'CANCELED' → #p1 != 'CANCELED' → `CANCELED`
        'CANCELED' != (#next ?: 'DRAFT') → 'CANCELED' != (#next ?: 'DRAFT') → `CANCELED`
        (#doc.isOpen ? #project_id : #status) != 'CANCELED' → (#doc.isOpen ? #project_id : #status) != 'CANCELED' → `CANCELED`
        #amount.indexOf(#doc.extra) != '0' → #amount.indexOf(#doc.extra) != '0' → never equal
        'a,b'.split(',')[0] != #project_id → 'a,b'.split(',')[0] != #project_id → never equal
        {principal: 'a'}.principal != #doc.owner → {principal: 'a'}.principal != #doc.owner → never equal
        {a: 1}['a'] != #amount → {a: 1}['a'] != #amount → never equal
    ");
}

#[test]
fn names_keep_their_types_after_a_nested_use() {
    assert_each(
        false,
        "
        #doc.shares.?[{1}.?[#this > 0].empty or #this != 1].empty → #this != 1 → never equal
    ",
    );
    let engine = super::builder().define("stays(status)", "is('ADMIN') or #status != 'CANCELED'");
    let engine = engine.schema(super::schema()).build().unwrap();
    let found = engine.check("stays(#s)", &Signature::new().arg::<super::Status>("s"));
    assert!(format!("{found:?}").contains("did you mean `CANCELLED`?"), "{found:?}");
}

/// Two nulls are equal, so a test must really rule one out before the warning goes.
#[test]
fn only_a_test_that_rules_out_null_silences_the_warning_about_two() {
    let warns = |test: &str| {
        let found = findings(&format!(
            "isAuthenticated() and ({test}) and #doc.tenant == principal.tenant"
        ));
        found
            .iter()
            .any(|it| it.to_string().contains("`#doc.tenant` and `principal.tenant` may both"))
    };
    for test in [
        "#doc.tenant == #doc.extra",
        "#doc.tenant == #doc.parent?.tenant",
        "#doc.tenant != 'a'",
        "(#doc.tenant != null) == false",
        "(#doc.tenant == null) == true",
        "!(#doc.tenant instanceof T(String))",
        "{#doc.parent?.tenant}.contains(#doc.tenant)",
        "{#doc.extra}.contains(#doc.tenant)",
        "#doc.tenant?.length() == null",
        "#doc.parent?.tenant != null",
    ] {
        assert!(warns(test), "{test}");
    }
    for test in [
        "#doc.tenant == #amount",
        "(#doc.tenant != null) == true",
        "(#doc.tenant == null) == false",
        "#doc.tenant instanceof T(String)",
        "#doc.tags.contains(#doc.tenant)",
    ] {
        assert!(!warns(test), "{test}");
    }
}

#[test]
fn a_test_of_one_key_says_nothing_of_another() {
    assert_each(true, "
        #doc.labels['a'] != null and #doc.labels['b'] == #limit → #doc.labels['b'] == #limit → may both be null
        #doc.labels[#amount] != null and #doc.labels[#region] == #limit → #doc.labels[#region] == #limit → may both be null
        #doc.labels.containsValue(#project_id) and #doc.labels[#amount] == #limit → #doc.labels[#amount] == #limit → may both be null
    ");
}

#[test]
fn an_order_by_letters_is_doubted_on_any_data() {
    assert_each(
        true,
        "
        #doc.extra.total <= '500' → #doc.extra.total <= '500' → letter by letter
    ",
    );
}

#[test]
fn a_doubtful_authority_is_found_on_either_side() {
    let engine = Engine::builder().schema(Schema::new().roles(["BANNED"])).build().unwrap();
    for test in ["authority == 'BANNED'", "'BANNED' == authority", "'BANNED' == #this"] {
        let rule = format!("authentication.authorities.?[{test}].empty");
        let found = engine.check(&rule, &Signature::new());
        assert!(format!("{found:?}").contains("write `hasRole('BANNED')`"), "{rule}: {found:?}");
    }
}

#[test]
fn other_findings_do_not_crowd_an_error_out() {
    let warned = String::from_iter((0..80).map(|it| format!("#doc.labels.k{it} == 1 or ")));
    let found = findings(&format!("{warned} !hasRole('BANED')"));
    assert!(found.iter().any(|it| !it.is_warning() && it.to_string().contains("`BANED`")));
    assert_eq!(findings("!hasAnyRole('BANED', 'STAF') or !hasRole('BANED')").len(), 3);
    assert_eq!(findings("#amount < '1' or #region < '2'").len(), 2);
}

#[test]
fn the_request_has_its_types() {
    for rule in
        ["request.method != 1", "request != authentication", "request.getHeader('a') != true"]
    {
        let policy = format!("[[url]]\npattern = '/**'\naccess = \"{rule}\"");
        let loaded =
            Policy::load(Engine::builder().schema(Schema::new()), [Source::toml("p", policy)]);
        assert!(loaded.unwrap_err().to_string().contains("never equal"), "{rule}");
    }
}
