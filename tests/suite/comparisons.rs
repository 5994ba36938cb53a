//! Comparisons that can only be mistakes fail, also where the types are known only at run time.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde_json::json;
use spelguard::{
    Authentication, Code, Context, Engine, Expose, Guard, Level, Refusal, SecurityContext, Value,
    pre_authorize,
};

use crate::support::check_lines;

#[derive(Expose, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Secrecy {
    Public,
    Internal,
    Confidential,
}

#[derive(Expose)]
enum Status {
    Open,
    Cancelled,
}

#[derive(Expose)]
struct User {
    name: &'static str,
}

fn outcome(result: Result<(), Refusal>) -> Result<bool, Code> {
    result.map(|()| true).or_else(|it| it.error().map_or(Ok(false), |error| Err(error.code())))
}

/// What the rule gives in each place, over `#a` and `#b`.
#[track_caller]
fn check_everywhere(
    rule: &str,
    function: fn(&Value<'_>, &Value<'_>) -> Result<(), Refusal>,
    (caller, a, b): (Authentication, Value<'_>, Value<'_>),
    wanted: Result<bool, Code>,
) {
    let engine = Engine::new();
    let context = Context::new(&caller).arg("a", &a).arg("b", &b);
    let guarded = |guard: &Guard| outcome(guard.call().run(&context, || Ok(())));
    let compiled = engine.compile(rule).unwrap().allows(&context).map_err(|it| it.code());
    assert_eq!(compiled, wanted, "compiled: {rule}");
    let guard = engine.guard("test").pre_authorize(rule).build().unwrap();
    assert_eq!(guarded(&guard), wanted, "guard: {rule}");
    let security = SecurityContext::new(&engine, caller.clone());
    assert_eq!(outcome(security.run(|| function(&a, &b))), wanted, "attribute: {rule}");
    #[cfg(feature = "policy")]
    {
        let text = format!("[[method]]\npattern = 'Pairs.get'\npre_authorize = \"{rule}\"");
        let guard = crate::policies::toml(&text).unwrap().guard("Pairs.get").unwrap();
        assert_eq!(guarded(&guard), wanted, "policy: {rule}");
    }
}

macro_rules! everywhere {
    ($rule:tt, $a:expr, $b:expr => $wanted:expr) => {
        everywhere!(Authentication::new("ann"); $rule, $a, $b => $wanted)
    };
    ($caller:expr; $rule:tt, $a:expr, $b:expr => $wanted:expr) => {{
        #[pre_authorize($rule)]
        fn function(a: &Value<'_>, b: &Value<'_>) -> Result<(), Refusal> {
            let _ = (a, b);
            Ok(())
        }
        check_everywhere($rule, function, ($caller, (&$a).into(), (&$b).into()), $wanted);
    }};
}

#[test]
fn two_nulls_fail_unless_the_rule_means_them() {
    let (null, doc) = (json!(null), json!({"tenant": "acme"}));
    everywhere!("#a['tenantId'] == #b['tenantId']", doc, doc => Err(Code::BothNull));
    everywhere!("#a != #b", null, null => Err(Code::BothNull));
    everywhere!("#a.contains(#b)", json!([1, null]), null => Err(Code::BothNull));
    everywhere!("#a == #b", null, 1 => Ok(false));
    everywhere!("#a == null", null, null => Ok(true));
    everywhere!("T(java.util.Objects).equals(#a, #b)", null, null => Ok(true));
    everywhere!("T(java.util.Objects).equals(#a, #b)", null, "x" => Ok(false));
}

#[test]
fn values_that_can_never_be_equal_fail() {
    let ann = User { name: "ann" };
    everywhere!("#a != authentication.name", ann, 0 => Err(Code::NeverEqual));
    everywhere!("!#a.contains(#b)", [7, 8], "7" => Err(Code::NeverEqual));
    everywhere!("!#a.equals(#b)", "7", 7 => Err(Code::NeverEqual));
    everywhere!("#a != 'Canceled'", Status::Cancelled, 0 => Err(Code::NeverEqual));
    everywhere!("#a != 'Cancelled'", Status::Open, 0 => Ok(true));
    everywhere!("!{'Open', 'Canceled'}.contains(#a)", Status::Cancelled, 0 => Err(Code::NeverEqual));
    let logged_in = Authentication::new("ann").with_principal(User { name: "ann" });
    everywhere!(logged_in; "principal != 'anonymousUser'", 0, 0 => Ok(true));
}

#[test]
fn numbers_that_are_ordered_as_text_fail() {
    everywhere!("#a <= '500.00'", "1000000.00", 0 => Err(Code::TextOrder));
    everywhere!("#a.compareTo(#b) < 0", "10", "9" => Err(Code::TextOrder));
    everywhere!("#a <= '500.00'", "499.99", 0 => Ok(true));
}

#[test]
fn variants_are_ordered_by_position() {
    everywhere!("#a >= #b", Secrecy::Public, Secrecy::Confidential => Ok(false));
    everywhere!("#a >= 'Internal'", Secrecy::Confidential, 0 => Ok(true));
    everywhere!("#a >= 'Intern'", Secrecy::Public, 0 => Err(Code::NeverEqual));
}

#[test]
fn the_anonymous_callers_name_equals_no_data() {
    let (guest, name) = (Authentication::anonymous, "anonymousUser");
    everywhere!(guest(); "#a == authentication.name", name, 0 => Ok(false));
    everywhere!(guest(); "#a.contains(principal)", [name], 0 => Ok(false));
    everywhere!(guest(); "principal != 'anonymousUser'", 0, 0 => Ok(false));
    everywhere!(Authentication::new(name); "#a == authentication.name", name, 0 => Ok(true));
}

#[test]
fn nulls_in_searches_and_in_whole_values() {
    let (list, map) = (json!([1, null]), json!({"k": null}));
    let context = Context::default().arg("none", None::<i64>).arg("list", &list).arg("map", &map);
    check_lines(
        &Engine::new(),
        &context,
        "
        #map['x'] == #none => !T(java.util.Objects).equals(a, b)
        #list.indexOf(#none) => !both values are null
        #list.containsAny({#none}) => !both values are null
        #list.![#this].contains(#none) => !both values are null
        #map.containsValue(#none) => !both values are null
        #list.contains(null) => true
        #list.containsAll({1, null}) => true
        {'a', null}.contains(#none) => true
        {1, 2}.contains(#none) => false
        #list == {1, #none} => true
        #map == {k: #none} => true
        T(java.util.Objects).equals(1, 1.0) => true
        T(java.util.Objects).equals(#list, 'a') => !cannot compare
        T(java.util.Objects).equals(#none) => !2 arguments
        ",
    );
}

#[test]
fn a_search_fails_only_if_it_finds_nothing() {
    let ranks = BTreeMap::from([(Secrecy::Public, 1)]);
    let many = HashSet::<String>::from_iter((0..20).map(|it| format!("name{it}")));
    let context = Context::default().arg("status", &Status::Open).arg("ranks", &ranks);
    check_lines(
        &Engine::new(),
        &context.arg("many", &many),
        "
        {7, 'a'}.contains('a') => true
        {7, 'a'}.contains('b') => false
        {7, null}.contains('b') => !cannot compare
        {}.contains('b') => false
        {'Clsed', 'Open'}.contains(#status) => true
        {'Cancelled', 'Opn'}.contains(#status) => !did you mean `Open`
        {'Cancelled', 'Opn'}.![#this].contains(#status) => !lacks
        {'Cancelled', 7}.contains(#status) => false
        #many.contains(#status) => !lacks
        #many.contains(#status.name()) => false
        #many.contains(7) => !cannot compare
        #ranks['Internal'] => null
        #ranks['Intern'] => !lacks
        #ranks.containsKey(1) => !cannot compare
        ",
    );
}

#[test]
fn texts_are_read_as_numbers_of_any_length() {
    check_lines(
        &Engine::new(),
        &Context::default(),
        "
        '-2' < '-1' => !another order
        '1e3' < '20' => !another order
        '1.0' < '1.00' => !another order
        '100000000000000000000000000000000000000000' < '2' => !another order
        '10' between {'1', '9'} => !another order
        '007' < '010' => true
        '10' <= '10' => true
        '10' < '9a' => true
        '1.10.0' < '1.9.0' => true
        '1.0' == '1.00' => false
        ",
    );
}

#[test]
fn an_enum_knows_its_names_whatever_its_other_variants_hold() {
    #[derive(Expose)]
    enum Owner {
        Nobody,
        Person(User),
        Team { size: i64 },
    }
    #[derive(Expose)]
    enum Label {
        Draft,
        Other(String),
        Done(Status),
    }
    #[derive(Expose)]
    #[expose(tag = "kind")]
    enum Shape {
        Square { side: i64 },
        Circle { radius: i64 },
    }
    let owners = [Owner::Nobody, Owner::Person(User { name: "ann" }), Owner::Team { size: 2 }];
    let (labels, _) = ([Label::Draft, Label::Other("x".into())], Label::Done(Status::Open));
    let shapes = [Shape::Square { side: 1 }, Shape::Circle { radius: 1 }];
    let context = Context::default().arg("owners", &owners).arg("labels", &labels);
    let context = context.arg("shapes", &shapes).arg("open", &Status::Open);
    check_lines(
        &Engine::builder().function("nameOf", |it: &User| it.name).build().unwrap(),
        &context.arg("low", &Secrecy::Public).arg("high", &Secrecy::Confidential),
        "
        #owners.![#this == 'Nobody'] => [true, false, false]
        #owners[0] != 'Nobdy' => !lacks
        #owners[1] != 'Person' => !cannot compare
        #owners[2] != 'Team' => !cannot compare
        #owners[1] == #owners[2] => false
        #owners[1].name + nameOf(#owners[1]) => \"annann\"
        #labels[0] == 'x' => false
        #labels[0] == #open => !lacks
        #shapes[0].kind < #shapes[1].kind => true
        #shapes[0].kind != 'Sqare' => !lacks
        #low.compareTo(#high) => -2
        #low.name() < #high.name() => false
        'Internal' between {#low, #high} => true
        #low < #open => !two different enums
        #low != #open => !lacks
        ",
    );
}

#[test]
fn the_anonymous_callers_name_stays_marked() {
    let name = "anonymousUser";
    let members =
        HashSet::<String>::from_iter((0..20).map(|it| it.to_string()).chain([name.into()]));
    let (shares, claims) = (HashMap::from([(name, 1)]), json!({name: 1}));
    let engine = Engine::builder().constants("Names", [("GUEST", name)]).build().unwrap();
    let spelt = Authentication::new(name).with_level(Level::Anonymous).with_principal(name);
    for guest in [Authentication::anonymous(), spelt] {
        let context = Context::new(&guest).arg("owner", name).arg("members", &members);
        check_lines(
            &engine,
            &context.arg("shares", &shares).arg("claims", &claims),
            "
            principal == #owner => false
            principal == authentication.name => true
            principal == 7 => false
            principal == T(Names).GUEST => true
            #owner == 'anonymousUser' => true
            #owner.equalsIgnoreCase(principal) => false
            principal.toString().trim().toLowerCase() == #owner.toLowerCase() => false
            principal.toLowerCase() == 'anonymoususer' => true
            {'guest', 'anonymousUser'}.contains(principal) => true
            #members.contains(principal) => false
            #members.![#this].contains(principal) => false
            #members.contains('anonymousUser') => true
            #shares[authentication.name] => null
            #claims.containsKey(principal) => false
            {anonymousUser: 1}.get(principal) => 1
            ",
        );
    }
}

#[test]
fn a_filter_compares_as_a_rule_does() {
    #[derive(Expose)]
    struct Doc {
        owner: &'static str,
        secrecy: Secrecy,
    }
    let kept = |rule: &str| {
        let all = [Secrecy::Public, Secrecy::Internal, Secrecy::Confidential].repeat(30);
        let mut docs =
            Vec::from_iter(all.into_iter().map(|secrecy| Doc { owner: "anonymousUser", secrecy }));
        let (rule, guest) = (Engine::new().compile(rule).unwrap(), Authentication::anonymous());
        rule.retain(&Context::new(&guest), &mut docs).map(|_| docs.len()).map_err(|it| it.code())
    };
    assert_eq!(kept("filterObject.owner == authentication.name"), Ok(0));
    assert_eq!(kept("filterObject.secrecy < 'Internal'"), Ok(30));
    assert_eq!(kept("filterObject.secrecy != 'Confidental'"), Err(Code::NeverEqual));
}
