//! One rule at a time.

use spelguard::{Code, Diagnostic, Engine, ErrorKind, Signature};

use super::{Doc, Status, builder, checked};

fn signature() -> Signature {
    Signature::new()
        .arg::<Doc>("doc")
        .arg::<Status>("status")
        .arg::<String>("amount")
        .arg::<Option<i64>>("limit")
        .arg::<i64>("project_id")
        .arg::<Option<Status>>("next")
}

pub(super) fn findings(rule: &str) -> Vec<Diagnostic> {
    checked().check(rule, &signature())
}

/// Each line is `rule → the marked text → part of the message`.
#[track_caller]
pub(super) fn assert_each(is_warning: bool, lines: &str) {
    let is_right = |line: &&str| {
        let [rule, marked, part] = line.split(" → ").collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        matches!(&findings(rule)[..], [only] if only.is_warning() == is_warning
            && only.to_string().contains(part) && &rule[only.error().span().unwrap()] == marked)
    };
    let shown = |line: &str| {
        let rule = line.split(" → ").next().unwrap();
        let found = findings(rule);
        let marks: Vec<_> = found.iter().map(|it| &rule[it.error().span().unwrap()]).collect();
        format!("{line}\n   {found:?} at {marks:?}")
    };
    let wrong: Vec<_> =
        lines.trim().lines().map(str::trim).filter(|it| !is_right(it)).map(shown).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn unknown_names_are_errors() {
    assert_each(false, "
        !hasRole('BANED') → hasRole('BANED') → unknown role `BANED`; did you mean `BANNED`?
        hasAnyRole('ADMIN', 'STAF') → hasAnyRole('ADMIN', 'STAF') → did you mean `STAFF`?
        hasAnyRole(#amount, 'STAF') → hasAnyRole(#amount, 'STAF') → did you mean `STAFF`?
        hasAuthority('ROLE_STAF') → hasAuthority('ROLE_STAF') → did you mean `ROLE_STAFF`?
        hasAuthority('doc:raed') → hasAuthority('doc:raed') → did you mean `doc:read`?
        hasAuthority('ADMIN') → hasAuthority('ADMIN') → that is a role
        hasRole('doc:read') → hasRole('doc:read') → that is an authority
        !is('BANED') → is('BANED') → in `is`: unknown role `BANED`
        !authentication.authorities.contains('ROLE_BANED') → authentication.authorities.contains('ROLE_BANED') → unknown role
        authentication.authorities.?[authority == 'doc:raed'].empty → authority == 'doc:raed' → unknown authority
        #status != 'CANCELED' → #status != 'CANCELED' → `Status` has no variant `CANCELED`; did you mean `CANCELLED`?
        'draft' != #doc.status.name() → 'draft' != #doc.status.name() → did you mean `DRAFT`?
        !#status.equals('GONE') → #status.equals('GONE') → it has `DRAFT`, `CANCELLED`
        !{'DRAFT', 'CANCELED'}.contains(#status) → {'DRAFT', 'CANCELED'}.contains(#status) → `CANCELED`
        (#next ?: 'DRAFT') != 'CANCELED' → (#next ?: 'DRAFT') != 'CANCELED' → `CANCELED`
        !{#status}.![name()].contains('CANCELED') → {#status}.![name()].contains('CANCELED') → `CANCELED`
        #doc.ownrName == 'a' → ownrName → did you mean `ownerName`?
        #doc['ownr'] == null → ['ownr'] → `Doc` has no property `ownr`
        #doc.parent?.parent?.owner?.idd == 1 → idd → `Account` has no property `idd`
        #doc.shares.?[levl > 1].empty → levl → did you mean `level`?
        #doc.shares.?[user == authentication.name].empty → authentication → write `#root.authentication`
        owns(#doc.owner) → owns(#doc.owner) → in `owns`: `Account` has no property `ownerName`
        authentication.nmae == 'a' → nmae → did you mean `name`?
        isAuthenticated() and principal.tennant == 'a' → tennant → did you mean `tenant`?
        #amount.startWith('a') → startWith('a') → did you mean `startsWith`?
        #doc.tags.length() > 0 → length() → write `size()`
        #dco == null → #dco → did you mean `#doc`?
        @project.isMember(1) → @project → did you mean `@projects`?
        @projects.isMembr(1) → isMembr(1) → did you mean `isMember`?
        returnObject?.secret != true → returnObject → `returnObject` is always null here
        filterObject != null → filterObject → always null
    ");
}

#[test]
fn types_that_do_not_fit_are_errors() {
    assert_each(false, "
        #doc.owner != authentication.name → #doc.owner != authentication.name → `#doc.owner` is `Account` and `authentication.name` is `text`, so they are never equal
        principal != authentication.name → principal != authentication.name → never equal
        #doc.id != '7' → #doc.id != '7' → never equal
        #doc.tags != 'secret' → #doc.tags != 'secret' → write `contains`
        #doc.isOpen != 'true' → #doc.isOpen != 'true' → never equal
        !{1, 2}.contains(#amount) → {1, 2}.contains(#amount) → which a `list<integer>` never contains
        !#doc.shares.contains(authentication.name) → #doc.shares.contains(authentication.name) → never contains
        !{1.0, 2.0}.contains(#project_id) → {1.0, 2.0}.contains(#project_id) → never contains
        !#doc.tags.containsAll({1}) → #doc.tags.containsAll({1}) → never contains
        #doc.labels[1] == null → #doc.labels[1] → never a key
        #doc.created != 'today' → #doc.created != 'today' → is no `instant`
        #amount <= 500 → #amount <= 500 → cannot compare text with an integer
        #doc.titleLength between {'a', 9} → #doc.titleLength between {'a', 9} → cannot compare
        #amount - 1 > 0 → #amount - 1 → cannot combine
        #doc.ownerName → #doc.ownerName → is `text`, which is no condition
        hasRole('ADMIN') or @projects.label → @projects.label → no condition
        #doc.shares.?[level].empty → level → no condition
        #amount.?[true].empty → ?[true] → expected a list or a map
        @projects.isMember(#amount) → #amount → argument 1 of `@projects.isMember` must be `integer`, not `text`
        @projects.isMember(#doc) → #doc → not `Doc`
        isEven(1.5) → 1.5 → must be `integer`
        @projects.allows('CANCELED') → 'CANCELED' → did you mean `CANCELLED`?
        @projects.allows(#status, 'a', 2) → 2 → argument 3
        @projects.ownerOf(#doc.owner) == null → #doc.owner → must be `Doc`
        #amount.startsWith(1) → startsWith(1) → expected text
        hasRole(#doc) → hasRole(#doc) → the name of a role
        #doc.parent == null and #doc.parent.isOpen → isOpen → of null
    ");
}

#[test]
fn what_fails_on_some_data_is_a_warning() {
    assert_each(true, "
        #doc.parent.isOpen → #doc.parent.isOpen → `#doc.parent` may be null
        #doc.parent != null or #doc.isOpen or #limit > 1 → #limit > 1 → `#limit` may be null
        (#doc.parent != null or #doc.isOpen) and #doc.parent.isOpen → #doc.parent.isOpen → may be null
        #doc.secret → #doc.secret → compare it with `== true`
        #doc.parent?.isOpen → #doc.parent?.isOpen → may be `null`
        isEven(#limit) → #limit → may be null
        @projects.ownerOf(#doc).id == 1 → @projects.ownerOf(#doc).id → may be null
        #doc.shares.^[level > 1].user == 'a' → #doc.shares.^[level > 1].user → may be null
        principal.id == 1 → principal.id → the caller may be anonymous
        hasRole('ANONYMOUS') and authentication.principal?.id == 1 → authentication.principal?.id → may be anonymous
        !hasRole('BANNED') and principal.id == 1 → principal.id → may be anonymous
        #doc.labels.size == 1 and #doc.labels.tier == 1 → #doc.labels.tier → may lack the key `tier`
        #doc.labels['tier'] > 1 → #doc.labels['tier'] > 1 → may be null
        isAuthenticated() and #doc.tenant == principal.tenant → #doc.tenant == principal.tenant → may both be null
        #amount <= '500.00' → #amount <= '500.00' → is ordered against the text `'500.00'`
        #amount.compareTo('500') < 0 → #amount.compareTo('500') → letter by letter
        #doc.created < #amount → #amount → may be no `instant`
        @projects.allows(#amount) → #amount → may be no `Status`
    ");
}

#[test]
fn sound_rules_are_left_alone() {
    let rules = "
        hasRole('ROLE_ADMIN') or hasAuthority('SCOPE_any') or hasAuthority('ROLE_STAFF') or hasRole(#status)
        #doc.ownerName + #doc.owner_name == #doc.getOwnerName() + #doc.ownerName() and #doc.isOpen()
        #doc.id == 7 and #doc.id < 7.5 and #p0.titleLength > #projectId and #region.length() == 2
        #doc.ownerName != null and #doc.secret == true and (#doc.secret ?: false)
        #doc.parent != null and #doc.parent.isOpen
        #doc.parent == null or #doc.getParent().isOpen
        !(#doc.parent == null or #limit == null) and #doc.parent.id < #limit
        #doc.parent == null ? false : #doc.parent.isOpen
        #doc.parent?.parent?.isOpen == true and #doc.parent.parent.id == 1
        #doc.parent?.ownerName == 'a' and #doc.parent.isOpen
        (#limit != null and #doc.isOpen or #limit == 3) and #limit > 1
        (#limit ?: 0) < 5 and #limit instanceof T(Long) and #limit > 1
        #doc.parent != null and owns(#doc.parent)
        hasRole('STAFF') and principal.id == 1
        isAnonymous() or principal.id == 1
        is('STAFF') and authentication.principal.id == #doc.owner.id and principal == #doc.owner
        principal != 'anonymousUser' and principal.id == 1
        principal instanceof T(Account) and principal.id == 1
        isAuthenticated() and #doc.tenant != null and #doc.tenant == principal.tenant
        #doc.labels.containsKey('tier') and #doc.labels.tier > 1 and #doc.labels['tier'] > 1
        #doc.labels[tier] != null and #doc.labels.get('tier') > 1
        #doc.labels.?[value > 1 and key != 'a'].size() == 1 and #doc.labels.values().contains(1)
        #doc.shares.![user].contains(authentication.name) and #doc.tags[0].substring(40, 50) == 'a'
        #doc.shares.^[level > 1] != null and #doc.shares.^[level > 1].user == 'a'
        {#limit, 1}.?[#this != null].![#this + 1].contains(2)
        {'DRAFT', 'CANCELLED'}.contains(#status) and #status == #doc.status and #status.name().startsWith('D')
        #doc.created.isBefore('2030-01-31T12:00:00Z') and #doc.created != '2030-01-31T12:00:00Z'
        #doc.extra.anything.goes[1] > 2 and authentication.details.address == 'a'
        @projects.isMember(authentication, #doc.id) and @projects.is_member(1) and @projects.label.empty
        @projects.allows('DRAFT') and @projects.allows(#status, 'a', #amount) and @projects.allows(#status, #doc.tags)
        @projects.ownerOf(#doc) != null and @projects.ownerOf(#doc).id == 1
        #amount matches '[0-9]+' and #amount + 1 == '11' and #amount < 'm' and #doc.id between {1, 2}
        {a: 1}.a == #doc.id and 'a,b'.split(',').length == #projectId
    ";
    let noisy = rules
        .trim()
        .lines()
        .map(|rule| (rule.trim(), findings(rule)))
        // They repeat themselves, to try more forms.
        .filter(|it| it.1.iter().any(|it| it.code() != Code::IdleClause));
    assert_eq!(Vec::from_iter(noisy.map(|it| format!("{it:?}"))).join("\n"), "");
}

#[test]
fn a_mistake_stops_a_rule_with_or_without_a_schema() {
    let plain = builder().build().unwrap();
    for rule in ["!hasRole('BANED')", "authentication.nmae == 'a'", "@nowhere.check()"] {
        assert_eq!(plain.compile(rule).unwrap_err().kind(), ErrorKind::Compile, "{rule}");
        assert_eq!(checked().compile(rule).unwrap_err().kind(), ErrorKind::Compile, "{rule}");
    }
    plain.compile_for("!hasRole('BANED')", &Signature::new()).unwrap_err();
    plain.compile_for("authentication.nmae == 'a'", &Signature::new()).unwrap_err();
    // `compile` does not know the arguments, nor whether a condition is wanted.
    checked().compile("#anything + returnObject.size").unwrap();
    checked().guard("g").pre_authorize("returnObject != null").build().unwrap_err();
    checked().guard("g").roles_allowed(["STAF"]).build().unwrap_err();
    checked().guard("g").secured(["ROLE_STAF"]).build().unwrap_err();
}

#[test]
fn the_settings_in_code_are_checked() {
    let error = |builder: spelguard::EngineBuilder| {
        builder.schema(super::schema()).build().unwrap_err().to_string()
    };
    assert!(
        error(Engine::builder().role_hierarchy("ROLE_ADMIN > ROLE_STAF")).contains("`ROLE_STAF`")
    );
    assert!(error(Engine::builder().define("banned", "hasRole('BANED')")).contains("of `banned`"));
    let prefixed = Engine::builder()
        .role_prefix("")
        .schema(spelguard::Schema::new().roles(["A"]))
        .build()
        .unwrap();
    prefixed.compile("hasRole('A') and hasAuthority('anything')").unwrap();
    prefixed.compile("hasRole('B')").unwrap_err();
}

#[test]
fn rules_at_the_limits_are_checked_on_a_small_stack() {
    let nested = |open: &str, close: &str| format!("{}#limit{}", open.repeat(60), close.repeat(60));
    let rules = [
        nested("!(true and ", ")"),
        nested("{", "}") + " == 1",
        nested("#doc.tags.?[", " != null].empty"),
        format!("{{1}}{} == 1", ".![{(#this): #this}]".repeat(450)),
        format!("#doc{} == 1", "?.parent".repeat(1_200)),
        vec!["#limit > 1"; 700].join(" or "),
    ];
    let count = move || rules.iter().map(|rule| findings(rule).len()).max();
    let most =
        std::thread::Builder::new().stack_size(2 << 20).spawn(count).unwrap().join().unwrap();
    assert!((1..=128).contains(&most.unwrap()));
}

#[test]
fn times_and_factors_are_checked() {
    let schema = spelguard::Schema::new().authorities(["read"]);
    let engine = spelguard::Engine::builder().schema(schema).build().unwrap();
    let today = "T(java.time.LocalDate).now()";
    for (rule, cause) in [
        (format!("{today}.dayOfWeek != 'SUNDY'"), "did you mean `SUNDAY`?"),
        (format!("{today}.getMonth().name() != 'Mai'"), "did you mean `MAY`?"),
        (format!("{today} != T(java.time.Instant).now()"), "never equal"),
        (format!("{today}.plusDays('1').isAfter({today})"), "integer"),
        (format!("{today} != '2030-02-30'"), "is no `date`"),
        ("!hasFactor('OT')".to_owned(), "FACTOR_OTT"),
    ] {
        let error = engine.compile(&rule).expect_err(&rule).to_string();
        assert!(error.contains(cause), "{rule}: {error}");
    }
    for rule in [
        format!("{today}.dayOfWeek != T(java.time.DayOfWeek).SUNDAY and {today}.year > 2000"),
        format!("{today}.minusDays(3).isBefore('2030-01-31') and hasFactor('OTT', 'PT5M')"),
    ] {
        assert!(engine.check(&rule, &spelguard::Signature::new()).is_empty(), "{rule}");
    }
}

#[test]
fn doubtful_names_and_orders_are_warned_of() {
    let schema = spelguard::Schema::new().roles(["USER", "BANNED"]);
    let engine = spelguard::Engine::builder().schema(schema).build().unwrap();
    let signature = spelguard::Signature::new().arg::<super::Status>("status");
    for (rule, cause) in [
        ("hasAuthority('BANNED')", "write `hasRole('BANNED')`"),
        ("authentication.authorities.contains('BANNED')", "write `hasRole('BANNED')`"),
        ("!hasFactor('OTP')", "did you mean `FACTOR_OTT`?"),
        ("authentication.authorities.contains('FACTOR_OTT')", "write `hasFactor('OTT')`"),
        (
            "!authentication.authorities.?[authority == 'FACTOR_MFA'].empty",
            "write `hasFactor('MFA')`",
        ),
        ("#status <= authentication.name", "may be no `Status`"),
        ("#status != authentication.name", "may be no `Status`"),
        ("!{authentication.name}.contains(#status)", "may be no `Status`"),
        ("!#status.equals(hasRole('USER') ? #status : 1)", "may be `integer`"),
        ("{hasRole('USER') ? 1 : null}.contains(hasRole('BANNED') ? 1 : null)", "both be null"),
    ] {
        let findings = engine.check(rule, &signature);
        let is_it = |it: &spelguard::Diagnostic| it.is_warning() && it.to_string().contains(cause);
        assert!(matches!(&findings[..], [only] if is_it(only)), "{rule}: {findings:?}");
    }
    for rule in [
        "hasAnyAuthority('ROLE_BANNED', 'read') and hasFactor('OTT') and hasFactor('SMS')",
        "authentication.authorities.contains('FACTOR_ANALYSIS') and #status.name() < 'E'",
        "#status between {'CANCELLED', 'DRAFT'} and #status.compareTo('DRAFT') < 0",
        "{'DRAFT', 7}.contains(#status) and {DRAFT: true}[#status] != null",
    ] {
        assert!(engine.check(rule, &signature).is_empty(), "{rule}");
    }
    for rule in ["#status <= 'DRAF'", "#status.compareTo('DRAF') < 0"] {
        assert!(engine.check(rule, &signature).iter().any(|it| !it.is_warning()), "{rule}");
    }
}

#[test]
fn each_finding_has_its_code() {
    for (rule, code) in [
        ("#doc.ownr == 'a'", Code::UnknownProperty),
        ("#amount.startWith('a')", Code::UnknownProperty),
        ("#doc.tags.length() > 0", Code::UnknownProperty),
        ("#dco == null", Code::UnknownVariable),
        ("#status != 'CANCELED'", Code::UnknownVariant),
        ("!hasRole('BANED')", Code::UnknownRole),
        ("#amount <= 500", Code::TypeMismatch),
        ("#doc.ownerName", Code::TypeMismatch),
        ("isEven(1.5)", Code::TypeMismatch),
        ("filterObject != null", Code::AlwaysNull),
        ("#doc.owner != authentication.name", Code::NeverEqual),
        ("!{1, 2}.contains(#amount)", Code::NeverEqual),
        ("#doc.labels[1] == null", Code::NeverEqual),
        ("#doc.parent.isOpen", Code::MayBeNull),
        ("#doc.secret", Code::MayBeNull),
        ("principal.id == 1", Code::MayBeAnonymous),
        ("#doc.labels.tier == 1", Code::MayFail),
        ("#doc.created < #amount", Code::MayFail),
        ("isAuthenticated() and #doc.tenant == principal.tenant", Code::BothNull),
        ("#amount <= '500.00'", Code::TextOrder),
    ] {
        let codes = Vec::from_iter(findings(rule).iter().map(|it| it.error().code()));
        assert_eq!(codes, [code], "{rule}");
    }
}

#[test]
fn a_value_compared_with_itself_is_found_without_types() {
    let engine = builder().define("same(a, b)", "#a == #b").build().unwrap();
    let signature = Signature::new().arg::<serde_json::Value>("a").arg::<serde_json::Value>("b");
    let is_found = |rule: &str| {
        let findings = engine.check(rule, &signature);
        findings.iter().any(|it| !it.is_warning() && it.error().code() == Code::SelfComparison)
    };
    for rule in [
        "#a.x == #a.x",
        "#a.x != #a['x']",
        "#a <= #p0",
        "#a.x.equals(#a.x)",
        "#a.x.compareTo(#a.x) == 0",
        "#a.x + 1 >= #a.x + 1",
        "authentication.name == authentication.getName()",
        "principal.id == authentication.principal.id",
        "#a.?[owner == #this.owner].empty",
        "same(#a.x, #a.x)",
    ] {
        assert!(is_found(rule), "{rule}");
    }
    for rule in [
        "#a.x == #b.x",
        "#a[#b] == #a[#b.x]",
        "@projects.label == @projects.label",
        "same(@projects.label, @projects.label)",
        "T(java.time.Instant).now() >= T(java.time.Instant).now()",
        "same(1, 1)",
    ] {
        assert!(!is_found(rule), "{rule}");
    }
}
