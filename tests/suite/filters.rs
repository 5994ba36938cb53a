//! Filtering collections.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::error::Error as _;
use std::fmt::Debug;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use indexmap::{IndexMap, IndexSet};
use serde_json::json;
use spelguard::{
    AsyncPermissionEvaluator, Authentication, BoxError, Context, Engine, Expose, Filterable,
    Limits, PermissionEvaluator, PermissionRequest, Rule,
};
use tokio::task::yield_now;

use crate::generate::Host;

fn rule(text: &str) -> Rule {
    Engine::new().compile(text).unwrap()
}

#[track_caller]
fn retains<C: Filterable + PartialEq + Debug>(text: &str, mut collection: C, expected: C) {
    rule(text).retain(&Context::default(), &mut collection).unwrap();
    assert_eq!(collection, expected);
}

#[test]
fn slices_maps_and_iterators_keep_their_order() {
    let (odd, context) = (rule("filterObject % 2 == 1"), Context::default());
    assert_eq!(odd.filter(&context, &[5, 2, 1, 3][..]).unwrap(), [&5, &1, &3]);
    assert_eq!(odd.filter(&context, vec![5, 2, 1]).unwrap(), [5, 1]);
    assert!(
        odd.filter(&context, (0..100).rev()).unwrap().into_iter().eq((1..100).rev().step_by(2))
    );
    let endless: Result<Vec<_>, _> = odd.filter_iter(&context, 0_u64..).take(2).collect();
    assert_eq!(endless.unwrap(), [1, 3]);
    let map = IndexMap::from([("z", 1), ("m", 2), ("a", 3)]);
    let kept = rule("filterObject.value != 2").filter(&context, &map).unwrap();
    assert_eq!(kept, [(&"z", &1), (&"a", &3)]);
}

#[test]
fn every_collection_is_filtered_in_place() {
    macro_rules! each {
        ($text:literal, $element:expr, $($type:ty),*) => {$(
            let (all, even) = ((0..50).map($element), (0..50).step_by(2).map($element));
            retains::<$type>($text, all.collect(), even.collect());
        )*};
    }
    each!("filterObject % 2 == 0", |n| n, Vec<_>, VecDeque<_>, Box<[_]>, serde_json::Value);
    each!("filterObject % 2 == 0", |n| n, HashSet<_>, BTreeSet<_>, IndexSet<_>);
    each!("filterObject.key % 2 == 0", |n| (n, n + 1), HashMap<_, _>, BTreeMap<_, _>);
    each!("filterObject.value % 2 == 0", |n| (n + 1, n), IndexMap<_, _>);
    retains("filterObject.key == 'b'", json!({"a": 1, "b": 2}), json!({"b": 2}));
    retains("filterObject > 1", Some(vec![1, 2]), Some(vec![2]));
    retains("filterObject > 1", None::<Vec<i64>>, None);
    assert!(rule("true").retain(&Context::default(), &mut json!("text")).is_err());
}

#[test]
fn elements_are_not_cloned() {
    #[derive(Expose)]
    struct Unique {
        name: String,
    }
    let items = ["a", "b"].map(|name| Unique { name: name.to_owned() });
    let address = items[1].name.as_ptr();
    let kept = rule("filterObject.name == 'b'").filter(&Context::default(), items).unwrap();
    assert_eq!(kept.iter().map(|item| item.name.as_ptr()).collect::<Vec<_>>(), [address]);
}

#[tokio::test]
async fn what_does_not_depend_on_the_element_is_evaluated_once() {
    let (host, context) = (Host::default(), Context::default());
    let text = "filterObject < twice(1) or (isEven(3) and filterObject > 0)";
    let (rule, late) = (host.sync_engine().compile(text), host.async_engine().compile(text));
    let (rule, late) = (rule.unwrap(), late.unwrap());
    for count in [3, 100] {
        let check = |kept: Result<Vec<i32>, _>| {
            assert_eq!(kept.unwrap(), [0, 1]);
            assert_eq!(host.take_calls(), ["twice(1)", "isEven(3)"]);
        };
        check(rule.filter(&context, 0..count));
        check(rule.filter_iter(&context, 0..count).collect());
        check(late.filter_async(&context, 0..count).await);
    }
    assert!(rule.filter(&context, 0..0).unwrap().is_empty() && host.take_calls().is_empty());
}

#[test]
fn an_error_names_the_position_and_leaves_the_collection_whole() {
    let (rule, context) = (rule("filterObject > 0"), Context::default());
    let original = vec![Some(0), Some(1), None, Some(2), None];
    let mut items = original.clone();
    let error = rule.retain(&context, &mut items).unwrap_err();
    assert_eq!((error.element(), &items), (Some(2), &original));
    assert!(error.to_string().starts_with("element 2: "));
    let streamed = rule.filter_iter(&context, items).map(|item| item.map_err(|e| e.element()));
    assert_eq!(streamed.collect::<Vec<_>>(), [Ok(Some(1)), Err(Some(2))]);
}

/// Grants even numbers, and records the size of each batch. For `lose`, it loses an answer.
#[derive(Clone, Default)]
struct Batches(Arc<Mutex<Vec<usize>>>);

impl PermissionEvaluator for Batches {
    fn has_permission(&self, _: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        Err("asked on its own".into())
    }

    fn has_permissions(&self, requests: &[PermissionRequest<'_>]) -> Result<Vec<bool>, BoxError> {
        self.0.lock().unwrap().push(requests.len());
        let lost = usize::from(requests[0].permission().as_str() == Some("lose"));
        Ok(requests[lost..].iter().map(|asked| asked.target().as_i64().unwrap() % 2 == 0).collect())
    }
}

impl AsyncPermissionEvaluator for Batches {
    async fn has_permission(&self, _: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        Err("asked on its own".into())
    }

    async fn has_permissions(&self, all: &[PermissionRequest<'_>]) -> Result<Vec<bool>, BoxError> {
        yield_now().await;
        PermissionEvaluator::has_permissions(self, all)
    }
}

#[tokio::test]
async fn permissions_are_asked_in_batches() {
    let (batches, alice) = (Batches::default(), Authentication::new("alice"));
    let (context, sizes) =
        (Context::new(&alice), || std::mem::take(&mut *batches.0.lock().unwrap()));
    let now = Engine::builder().permission_evaluator(batches.clone()).build().unwrap();
    let late = Engine::builder().async_permission_evaluator(batches.clone()).build().unwrap();
    let text = "hasPermission(filterObject, 'read')";
    let even: Vec<_> = (0..1000).step_by(2).collect();

    assert_eq!(now.compile(text).unwrap().filter(&context, 0..1000).unwrap(), even);
    assert_eq!(sizes(), [1000]);
    assert_eq!(late.compile(text).unwrap().filter_async(&context, 0..1000).await.unwrap(), even);
    assert_eq!(sizes(), [1000]);
    now.compile(text).unwrap().filter(&context, 0..5000).unwrap();
    assert_eq!(sizes(), [4096, 904]);

    let guarded = now.compile(&format!("filterObject < 10 and {text}")).unwrap();
    assert_eq!(guarded.filter(&context, 0..1000).unwrap(), [0, 2, 4, 6, 8]);
    assert_eq!(sizes(), [10]);
    let losing = now.compile("!hasPermission(filterObject, 'lose')").unwrap();
    let error = losing.filter(&context, 0..4).unwrap_err();
    assert!(error.message().contains("3 answers to 4 questions"), "{error}");
}

#[tokio::test]
async fn concurrency_is_bounded_and_order_is_kept() {
    let counts = Arc::new([AtomicUsize::new(0), AtomicUsize::new(0)]);
    let shared = Arc::clone(&counts);
    let slow = move |number: i64| {
        let counts = Arc::clone(&shared);
        async move {
            let [running, peak] = &*counts;
            peak.fetch_max(running.fetch_add(1, SeqCst) + 1, SeqCst);
            for _ in 0..4 - number % 4 {
                yield_now().await;
            }
            running.fetch_sub(1, SeqCst);
            number % 3 == 0
        }
    };
    let mut limits = Limits::default();
    limits.concurrency = 5;
    let engine = Engine::builder().limits(limits).async_function("slow", slow).build().unwrap();
    let rule = engine.compile("slow(filterObject)").unwrap();
    let kept = rule.filter_async(&Context::default(), 0..60).await.unwrap();
    assert_eq!(kept, (0..60).step_by(3).collect::<Vec<_>>());
    assert_eq!(counts[1].load(SeqCst), 5);
}

#[tokio::test]
async fn the_first_error_in_element_order_wins() {
    // Later elements fail sooner.
    let check = |number: i64| async move {
        for _ in number..10 {
            yield_now().await;
        }
        if number < 2 { Ok(false) } else { Err(format!("no {number}")) }
    };
    let engine = Engine::builder().async_function("check", check).build().unwrap();
    let (rule, mut items) = (engine.compile("check(filterObject)").unwrap(), Vec::from_iter(0..10));
    let error = rule.retain_async(&Context::default(), &mut items).await.unwrap_err();
    assert_eq!((error.element(), items.len()), (Some(2), 10));
    assert_eq!(error.source().unwrap().to_string(), "no 2");
}
