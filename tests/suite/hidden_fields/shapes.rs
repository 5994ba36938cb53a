//! Wherever a hidden field lies, it is found, and gets its own verdict.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::marker::PhantomData;
use std::sync::Arc;

use spelguard::{ErrorKind, Expose, Hidden, Redact, Refusal, redact};

use super::{Person, bob, person, salaries};
use crate::support::seen;

fn pair() -> [Person; 2] {
    [person("alice"), person("bob")]
}

const ONLY_BOBS: [Option<u32>; 2] = [None, Some(70)];

#[derive(PartialEq, Eq, PartialOrd, Ord, Redact)]
struct Floor(u8);

#[derive(Redact)]
struct Desks([Person; 2]);

#[derive(Redact)]
struct Office<'a, 'b> {
    desks: Option<Box<Desks>>,
    queue: VecDeque<(u8, Person)>,
    floors: BTreeMap<Floor, Vec<Person>>,
    lent: &'a mut [Person],
    _plain: (Arc<str>, Cow<'b, str>, BTreeSet<Floor>),
    _names: (&'a str, &'b str),
    #[redact(opaque)]
    _foreign: std::ops::Range<Floor>,
}

#[test]
fn through_containers_and_structs_without_rules() {
    let mut lent = pair();
    let office = Office {
        desks: Some(Box::new(Desks(pair()))),
        queue: pair().map(|person| (0, person)).into(),
        floors: [(Floor(1), pair().into())].into(),
        lent: &mut lent,
        _plain: ("a".into(), "b".into(), [Floor(1)].into()),
        _names: ("a", "b"),
        _foreign: Floor(0)..Floor(1),
    };
    let office = bob().redact(office).unwrap();
    assert_eq!(salaries(&office.desks.unwrap().0), ONLY_BOBS);
    assert_eq!(salaries(office.queue.iter().map(|(_, person)| person)), ONLY_BOBS);
    assert_eq!(salaries(&office.floors[&Floor(1)]), ONLY_BOBS);
    assert_eq!(salaries(&lent), ONLY_BOBS);
}

#[test]
fn each_value_of_a_hash_map_gets_its_own_verdict() {
    let name = |id: u32| if id.is_multiple_of(7) { "bob" } else { "alice" };
    let all: HashMap<u32, Person> = (0..5000).map(|id| (id, person(name(id)))).collect();
    let all = bob().redact(all).unwrap();
    assert_eq!(all.values().filter(|it| seen(&it.salary).is_some()).count(), 715);
    assert!(all.values().all(|it| seen(&it.salary).is_some() == (it.name == "bob")));
}

#[derive(Debug, PartialEq, Expose, Redact)]
enum Payment {
    Cash,
    Card {
        holder: String,
        #[redact(unless = "this.holder == authentication.name")]
        number: Hidden<Option<u64>>,
    },
    Voucher(#[redact(unless = "hasRole('HR')", with = |_| "****".into())] Hidden<String>),
    Wage(Person),
}

#[test]
fn in_each_variant_of_an_enum() {
    let card = |holder: &str, number: u64| Payment::Card {
        holder: holder.into(),
        number: Some(number).into(),
    };
    let (voucher, wage) = (Payment::Voucher("A1".to_owned().into()), Payment::Wage(person("al")));
    let all = [card("al", 1), Payment::Cash, voucher, card("bob", 2), wage];
    let shown = bob().redact(all).unwrap().map(|payment| match payment {
        Payment::Cash => "cash".into(),
        Payment::Card { number, .. } => format!("{:?}", seen(&number)),
        Payment::Voucher(code) => seen(&code),
        Payment::Wage(person) => format!("{:?}", seen(&person.salary)),
    });
    assert_eq!(shown, ["None", "cash", "****", "Some(2)", "None"]);
}

#[derive(Expose, Redact)]
struct Page<T> {
    items: Vec<T>,
    #[redact(unless = "this.items.size() > 1")]
    total: Hidden<Option<usize>>,
}

#[derive(Redact)]
struct Tree<K, T, Tag> {
    leaves: BTreeMap<K, T>,
    branches: Vec<Tree<K, T, Tag>>,
    _tag: PhantomData<Tag>,
}

#[test]
fn in_generic_types_and_functions() {
    #[redact]
    fn paged<T: Expose + Redact>(items: Vec<T>) -> Result<Page<T>, Refusal> {
        Ok(Page { total: Some(items.len()).into(), items })
    }

    let inner = Page { items: pair().into(), total: Some(2).into() };
    let outer = bob().run(|| paged(vec![inner])).unwrap();
    assert_eq!((seen(&outer.total), seen(&outer.items[0].total)), (None, Some(2)));
    assert_eq!(salaries(&outer.items[0].items), ONLY_BOBS);

    let tree = |branches| Tree {
        leaves: (0..).zip(pair()).collect::<BTreeMap<u8, _>>(),
        branches,
        _tag: PhantomData::<std::fs::File>,
    };
    let seen = bob().redact(tree(vec![tree(Vec::new())])).unwrap();
    assert_eq!(salaries(seen.branches[0].leaves.values()), ONLY_BOBS);
}

#[derive(Redact)]
struct Department {
    units: Vec<Unit>,
    head: Person,
}

#[derive(Redact)]
struct Unit {
    departments: Vec<Department>,
}

#[test]
fn in_types_that_hold_each_other() {
    #[redact]
    fn company() -> Result<Unit, Refusal> {
        let unit = |units| Unit { departments: vec![Department { units, head: person("al") }] };
        Ok(unit(vec![unit(Vec::new())]))
    }

    let top = &bob().run(company).unwrap().departments[0];
    assert_eq!(salaries([&top.head, &top.units[0].departments[0].head]), [None, None]);
}

#[test]
fn in_a_type_that_borrows() {
    #[derive(Expose, Redact)]
    struct Row<'a, T, const N: usize> {
        owner: &'a str,
        #[expose(skip)]
        others: [&'a mut T; N],
        #[redact(unless = "this.owner == authentication.name", with = |_| "…")]
        r#type: Hidden<&'a str>,
    }

    #[derive(Expose, Redact)]
    struct Cell<'a> {
        owner: &'a str,
        #[expose(skip)]
        #[redact(unless = "this.owner == authentication.name", opaque)]
        span: Hidden<Option<std::ops::Range<u8>>>,
    }

    let (owner, mut cell) = (String::from("al"), Cell { owner: "al", span: Some(1..2).into() });
    let row =
        bob().redact(Row { owner: &owner, others: [&mut cell], r#type: "secret".into() }).unwrap();
    assert_eq!((seen(&row.r#type), seen(&row.others[0].span)), ("…", None));
}

#[test]
fn a_value_that_nests_too_deeply_is_refused() {
    #[derive(Debug, Redact)]
    struct Chain {
        next: Option<Box<Self>>,
        last: Option<Person>,
    }

    #[redact]
    fn chain(links: usize) -> Result<Chain, Refusal> {
        let end = Chain { next: None, last: Some(person("alice")) };
        Ok((0..links).fold(end, |next, _| Chain { next: Some(Box::new(next)), last: None }))
    }

    let seen = bob().run(|| chain(100)).unwrap();
    let end = std::iter::successors(Some(&seen), |it| it.next.as_deref()).last().unwrap();
    assert_eq!(salaries(&end.last), [None]);
    let refusal = bob().run(|| chain(200)).unwrap_err();
    assert_eq!(refusal.error().unwrap().kind(), ErrorKind::Limit);
}

#[tokio::test]
async fn in_a_function_that_returns_a_future() {
    #[async_trait::async_trait]
    trait Directory {
        async fn everyone(&self) -> Result<[Person; 2], Refusal>;
    }

    #[spelguard::guarded(permit_all)]
    #[async_trait::async_trait]
    impl Directory for Floor {
        #[redact]
        async fn everyone(&self) -> Result<[Person; 2], Refusal> {
            Ok(pair())
        }
    }

    assert_eq!(salaries(&bob().scope(Floor(1).everyone()).await.unwrap()), ONLY_BOBS);
}

#[cfg(feature = "axum")]
#[test]
fn in_a_response() {
    use axum::Json;
    use axum::http::StatusCode;

    #[redact]
    fn created() -> Result<(StatusCode, Json<Vec<Person>>), Refusal> {
        Ok((StatusCode::CREATED, Json(pair().into())))
    }

    assert_eq!(salaries(&bob().run(created).unwrap().1.0), ONLY_BOBS);
}
