//! What rules see of each kind of Rust value.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, LinkedList, VecDeque};
use std::net::Ipv4Addr;
use std::num::NonZero;
use std::sync::Arc;

use crate::support::Unchecked;
use indexmap::{IndexMap, IndexSet};
use serde_json::json;
use spelguard::{Context, Engine, Error, Expose};

/// Answers a rule about `#a` and `#b`, by an operator's simple cases and by its general one.
fn ask(rule: &str, a: &impl Expose, b: &impl Expose) -> Result<bool, Error> {
    let context = Context::default().arg("a", a).arg("b", b);
    let rule = Engine::new().compile_unchecked(rule).unwrap();
    let (verdict, value) = (rule.allows(&context), rule.evaluate(&context));
    assert_eq!(verdict.clone().ok(), value.ok().and_then(|value| value.as_bool()), "{rule:?}");
    verdict
}

#[track_caller]
fn holds(a: impl Expose, rule: &str) {
    assert!(ask(rule, &a, &()).expect(rule), "{rule}");
}

#[track_caller]
fn fails(a: impl Expose, rule: &str, words: &str) {
    let error = ask(rule, &a, &()).expect_err(rule).to_string();
    assert!(error.contains(words), "{rule}: {error}");
}

#[test]
fn scalars() {
    macro_rules! integers {
        ($($type:ty),*) => {$(
            holds(<$type>::try_from(7).unwrap(), "#a == 7 and #a + 1 == 8 and #a < 7.5");
            holds(NonZero::<$type>::new(7), "#a == 7");
        )*};
    }
    integers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
    holds(true, "#a");
    holds((), "#a == null");
    holds('é', "#a == 'é'");
    holds("a😀", "#a.length() == 2");
    holds(String::from("abc"), "#a.startsWith('ab')");
    holds(0.1_f32, "#a == 0.1");
    holds(2.0_f64, "#a == 2");
    holds(Ipv4Addr::LOCALHOST, "#a == '127.0.0.1'");
}

#[test]
fn numbers_that_rules_cannot_hold_are_errors() {
    for rule in ["#a == 1", "#a != 1", "!(#a < 1)", "#a != #a", "!{1}.contains(#a)"] {
        fails(f64::NAN, rule, "NaN");
        fails(f32::INFINITY, rule, "infinite");
        fails(u128::from(u64::MAX) + 2, rule, "beyond 64 bits");
        fails(i128::from(i64::MIN) - 1, rule, "beyond 64 bits");
    }
}

#[test]
fn integers_above_the_signed_range_never_wrap() {
    let rule = "#a != -1 and #a > 9223372036854775807 and !{-1}.contains(#a) and #a.toString() == '18446744073709551615'";
    holds(u64::MAX, rule);
    holds(u128::from(u64::MAX), rule);
    holds(i128::from(u64::MAX), rule);
    holds(json!(u64::MAX), rule);
    assert!(ask("#a > #b and #a != #b", &u64::MAX, &(u64::MAX - 1)).unwrap());
    assert!(ask("#a == #b", &u64::MAX, &u128::from(u64::MAX)).unwrap());
    for rule in ["#a + 1 > 0", "-#a < 0", "#a * 2 > 0", "#a.longValue() < 0", "#a.intValue() < 0"] {
        assert!(ask(rule, &u64::MAX, &()).is_err(), "{rule}");
    }
}

#[test]
fn options_and_pointers_are_their_content() {
    holds(Some(Some(1)), "#a == 1");
    holds(Some(None::<i64>), "#a == null and (#a ?: 2) == 2");
    holds(Box::<str>::from("x"), "#a == 'x'");
    holds(Arc::<str>::from("x"), "#a == 'x'");
    holds(Cow::Borrowed("x"), "#a == 'x'");
    holds(Arc::new(Box::new(Point { x: 1 })), "#a.x == 1");
    holds(Box::new(Point { x: 1 }) as Box<dyn Expose>, "#a.x == 1");
    assert!(ask("#a == #b", &Arc::new(Point { x: 1 }), &Point { x: 1 }).unwrap());
}

#[test]
fn sequences() {
    let rule = "#a == {3, 1} and #a[1] == 1 and #a.contains(3) and !#a.contains(2) and #a.![#this * 2] == {6, 2}";
    holds([3, 1], rule);
    holds(&[3, 1][..], rule);
    holds(vec![3, 1], rule);
    holds(VecDeque::from([3, 1]), rule);
    holds(LinkedList::from([3, 1]), rule);
    holds(Box::<[u8]>::from([3, 1]), rule);
    holds(Arc::<[u8]>::from([3, 1]), rule);
    holds(Cow::Borrowed(&[3, 1][..]), rule);
    holds(json!([3, 1]), rule);
}

// Small sets and maps are scanned and large ones use their index, so both sizes are tried.
#[test]
fn sets() {
    for size in [3_u8, 30] {
        let rule = format!(
            "#a.size() == {size} and #a.contains(2) and !#a.contains(258) and !#a.contains(null) and #a.?[#this < 2].size() == 2"
        );
        holds(HashSet::<_>::from_iter(0..size), &rule);
        holds(BTreeSet::from_iter(0..size), &rule);
        holds(IndexSet::<_>::from_iter(0..size), &rule);
        let (hashed, sorted) = (HashSet::<_>::from_iter(0..size), BTreeSet::from_iter(0..size));
        assert!(ask("#a == #b", &hashed, &sorted).unwrap());
    }
}

#[test]
fn maps() {
    for size in [3, 30] {
        let entries = (0..size).map(|number| (format!("k{number}"), number));
        let rule = "#a['k1'] == 1 and #a.k2 == 2 and #a['x'] == null and #a.containsKey('k0') and !#a.containsKey('x') and #a.?[value == 1].![key] == {'k1'}";
        holds(HashMap::<_, _>::from_iter(entries.clone()), rule);
        holds(BTreeMap::from_iter(entries.clone()), rule);
        holds(IndexMap::<_, _>::from_iter(entries.clone()), rule);
        holds(serde_json::Value::from_iter(entries), rule);
        holds(BTreeMap::from_iter((0..size).zip(1..)), "#a[2] == 3 and #a[-1] == null");
    }
    holds(IndexMap::from([("z", 1), ("a", 2)]), "#a.![key] == {'z', 'a'}");
}

#[test]
fn json() {
    let data = json!({"a": {"b": [1, 2.5, "x", null, true]}});
    holds(&data, "#a.a.b == {1, 2.5, 'x', null, true} and #a.a.b[3]?.c == null");
    fails(&data, "#a.c == null", "`c`");
}

#[cfg(feature = "uuid")]
#[test]
fn a_uuid_equals_its_text_in_any_case() {
    let id = uuid::Uuid::from_u128(0xab);
    let lower = "'00000000-0000-0000-0000-0000000000ab'";
    let upper = lower.to_uppercase();
    holds(id, &format!("#a == {lower} and {upper} == #a and #a.toString() == {lower}"));
    holds(id, "#a != '00000000-0000-0000-0000-0000000000ac'");
    for size in [3, 30] {
        let ids = (0xab..0xab + size).map(uuid::Uuid::from_u128);
        holds(HashSet::<_>::from_iter(ids), &format!("#a.contains({upper})"));
        let texts =
            (0xab..0xab + size).map(|id| uuid::Uuid::from_u128(id).to_string().to_uppercase());
        assert!(ask("#a.contains(#b)", &HashSet::<_>::from_iter(texts), &id).unwrap());
    }
}

#[cfg(feature = "uuid")]
#[test]
fn a_uuid_equals_its_text_in_every_spelling() {
    use uuid::Uuid;

    let id = Uuid::from_u128(0xab);
    let engine = Engine::builder().function("isIt", move |it: Uuid| it == id).build().unwrap();
    let spellings =
        [id.to_string(), id.simple().to_string(), id.braced().to_string(), id.urn().to_string()];
    for text in spellings.into_iter().flat_map(|it| [it.to_uppercase(), it]) {
        let rule = "#a == #b and #b == #a and !(#a != #b) and #a.equals(#b) and #b.equals(#a) \
            and {#a}.contains(#b) and {#b}.contains(#a) and {#a} == {#b} and {#b}.indexOf(#a) == 0";
        assert!(ask(rule, &id, &text).unwrap(), "{text}");
        assert!(
            engine
                .compile("isIt(#a)")
                .unwrap()
                .allows(&Context::default().arg("a", &text))
                .unwrap()
        );
        for size in [1, 30] {
            let ids = || (0xab..0xab + size).map(Uuid::from_u128);
            let texts = || ids().skip(1).map(|it| it.to_string()).chain([text.clone()]);
            assert!(ask("#a.contains(#b)", &ids().collect::<HashSet<_>>(), &text).unwrap());
            assert!(ask("#a.contains(#b)", &texts().collect::<BTreeSet<_>>(), &id).unwrap());
            let rule = "#a.containsKey(#b) and #a[#b] == 1 and #a.get(#b) == 1";
            let by_id: HashMap<_, _> = ids().map(|it| (it, 1)).collect();
            assert!(ask(rule, &by_id, &text).unwrap());
            holds(&by_id, &format!("#a['{text}'] != null"));
            assert!(
                ask(rule, &texts().map(|it| (it, 1)).collect::<BTreeMap<_, _>>(), &id).unwrap()
            );
        }
    }
    for text in [format!("{{{}}}", id.simple()), format!(" {id}"), format!("uuid:{id}")] {
        assert!(ask("#a != #b", &id, &text).unwrap(), "{text}");
    }
}

#[cfg(feature = "uuid")]
#[test]
fn get_finds_a_uuid_key_in_a_map_of_any_size() {
    for size in [1, 30] {
        let map: HashMap<_, _> = (0..size).map(|it| (uuid::Uuid::from_u128(it), 1)).collect();
        let found = map.to_value().get("00000000-0000-0000-0000-000000000000");
        assert_eq!(found.and_then(|it| it.as_i64()), Some(1), "{size}");
    }
}

#[test]
fn instants_are_read_and_written_as_rfc_3339() {
    use std::time::{Duration, UNIX_EPOCH};

    let after = |seconds, nanos| UNIX_EPOCH + Duration::new(seconds, nanos);
    for (at, text) in [
        (UNIX_EPOCH - Duration::from_secs(62_167_219_200), "0000-01-01T00:00:00Z"),
        (UNIX_EPOCH - Duration::from_millis(500), "1969-12-31T23:59:59.500Z"),
        (after(951_782_400, 1_000), "2000-02-29T00:00:00.000001Z"),
        (after(253_402_300_799, 999_999_999), "9999-12-31T23:59:59.999999999Z"),
    ] {
        holds(at, &format!("#a == '{text}' and #a.toString() == '{text}'"));
    }
    holds(after(1 << 55, 0), "#a.toString() == '1141709097-06-13T06:26:08Z'");
    for text in ["1970-01-01t00:00:00z", "1970-01-01 23:59:00.0+23:59", "1970-01-01T00:00:00-00:00"]
    {
        holds(UNIX_EPOCH, &format!("#a == '{text}'"));
    }
    for text in [
        "1970-01-01",
        "1970-01-01T00:00:00",
        "1970-02-29T00:00:00Z",
        "1970-01-01T00:00:00+0000",
        "1969-12-31T23:59:60Z",
        "1970-01-01T00:00:00.0000000001Z",
    ] {
        fails(UNIX_EPOCH, &format!("#a != '{text}'"), "cannot compare");
    }
}

#[cfg(all(feature = "jiff", feature = "time", feature = "chrono"))]
#[test]
fn instants_of_all_libraries_compare() {
    let at = |nanos: i64| -> [Box<dyn Expose>; 5] {
        let utc = chrono::DateTime::from_timestamp_nanos(nanos);
        let offset = time::OffsetDateTime::from_unix_timestamp_nanos(nanos.into()).unwrap();
        let early = std::time::UNIX_EPOCH - std::time::Duration::from_secs(10);
        [
            Box::new(jiff::Timestamp::from_nanosecond(nanos.into()).unwrap()),
            Box::new(offset.to_offset(time::UtcOffset::from_hms(2, 0, 0).unwrap())),
            Box::new(utc),
            Box::new(utc.with_timezone(&chrono::FixedOffset::west_opt(3600).unwrap())),
            Box::new(early + std::time::Duration::from_nanos((nanos + 10_000_000_000) as u64)),
        ]
    };
    for nanos in [-1_500_000_000, -1, 1_700_000_000_999_999_999] {
        for a in at(nanos) {
            for (same, later) in at(nanos).iter().zip(at(nanos + 1)) {
                assert!(ask("#a == #b and #a <= #b", &a, same).unwrap());
                assert!(ask("#a < #b and #a != #b and #b.isAfter(#a)", &a, &later).unwrap());
            }
            assert!(ask("#a < 5", &a, &()).is_err());
        }
    }
}

#[derive(Expose)]
struct Point {
    x: i64,
}

#[derive(Expose)]
#[expose(computed(is_late, age = days_old))]
struct Ticket {
    owner_name: &'static str,
    active: bool,
    r#type: u8,
    #[expose(rename = "tenant")]
    organisation: u8,
    #[expose(skip)]
    secret: std::sync::Mutex<i64>,
}

impl Ticket {
    fn new() -> Self {
        Self { owner_name: "al", active: true, r#type: 1, organisation: 2, secret: 9.into() }
    }

    fn is_late(&self) -> bool {
        self.days_old() > 5
    }

    fn days_old(&self) -> i64 {
        *self.secret.lock().unwrap()
    }
}

#[test]
fn fields_answer_to_java_spellings() {
    holds(Ticket::new(), "#a.owner_name == 'al' and #a.ownerName == 'al'");
    holds(Ticket::new(), "#a.getOwnerName() == 'al' and #a['ownerName'] == 'al'");
    holds(Ticket::new(), "#a.isActive() and #a.type == 1");
    fails(Ticket::new(), "#a.ownrName == 'al'", "did you mean");
}

#[test]
fn skip_rename_and_computed() {
    holds(Ticket::new(), "#a.tenant == 2 and #a.age == 9 and #a.is_late and #a.isLate()");
    for hidden in ["secret", "getSecret()", "['secret']", "organisation", "daysOld"] {
        assert!(ask(&format!("#a?.{hidden} != 0"), &Ticket::new(), &()).is_err(), "{hidden}");
    }
    let printed = Ticket::new().to_value().to_json().unwrap();
    assert!(printed.get("tenant").is_some() && printed.get("secret").is_none());
    // They might differ in what is hidden.
    assert!(ask("#a == #b", &Ticket::new(), &Ticket::new()).is_err());
}

#[test]
fn enums_and_newtypes() {
    #[derive(Expose)]
    #[expose(rename_all = "SCREAMING_SNAKE_CASE", tag = "kind")]
    enum State {
        InReview,
        #[expose(rename = "done")]
        Finished,
        Code(u8),
        Held {
            by: u8,
        },
        Sold {
            by: u8,
        },
    }
    #[derive(Expose)]
    struct Id(u32);

    holds(State::InReview, "#a == 'IN_REVIEW' and #a.name() == 'IN_REVIEW'");
    fails(State::InReview, "#a != 'InReview'", "did you mean `IN_REVIEW`");
    holds(State::Finished, "#a == 'done'");
    holds(State::Code(4), "#a == 4");
    holds(State::Held { by: 1 }, "#a.by == 1 and #a.kind == 'HELD'");
    assert!(ask("#a == #b", &State::Held { by: 1 }, &State::Held { by: 1 }).unwrap());
    assert!(ask("#a != #b", &State::Held { by: 1 }, &State::Sold { by: 1 }).unwrap());
    holds(Id(5), "#a == 5");
    holds([Id(5)], "#a.contains(5)");
}

#[test]
fn every_renaming_style() {
    macro_rules! styles {
        ($($style:literal => $name:literal),*) => {$({
            #[derive(Expose)]
            #[expose(rename_all = $style)]
            enum State {
                InReview,
            }
            holds(State::InReview, concat!("#a == '", $name, "'"));
        })*};
    }
    styles!("snake_case" => "in_review", "kebab-case" => "in-review", "camelCase" => "inReview");
    styles!("lowercase" => "inreview", "UPPERCASE" => "INREVIEW");
}

#[test]
fn generic_and_recursive_types() {
    #[derive(Expose)]
    struct Tree<'a, T, Hidden, const N: usize> {
        label: &'a str,
        items: [T; N],
        next: Option<Box<Self>>,
        #[expose(skip)]
        _hidden: Hidden,
    }
    struct Opaque;

    let leaf = Tree { label: "leaf", items: [Point { x: 2 }], next: None, _hidden: Opaque };
    let next = Some(Box::new(leaf));
    let root = Tree { label: "root", items: [Point { x: 1 }], next, _hidden: Opaque };
    holds(root, "#a.next.items[0].x == 2 and #a.label == 'root' and #a.next.next?.label == null");
}
