//! Service methods that answer many calls at once.

use std::error::Error as _;

use spelguard::{Authentication, BoxError, Caller, Context, Engine, Limits, Signature, service};

use crate::support::Log;

struct Projects(Log);

#[service]
impl Projects {
    #[service(batch)]
    fn is_even(&self, ids: &[i64]) -> Vec<bool> {
        self.0.push(format!("even {ids:?}"));
        ids.iter().map(|id| id % 2 == 0).collect()
    }

    #[service(batch, rename = "may")]
    async fn permits(&self, who: Caller<'_>, calls: &[(i64, &str)]) -> Result<Vec<bool>, BoxError> {
        tokio::task::yield_now().await;
        self.0.push(format!("{} may {calls:?}", who.name()));
        if calls.iter().any(|(id, _)| *id == 13) {
            return Err("the database is down".into());
        }
        Ok(calls.iter().map(|(id, verb)| *id > 2 && *verb == "read").collect())
    }

    #[service(batch)]
    fn owner(&self, who: &Authentication, ids: &[i64]) -> Vec<Option<String>> {
        ids.iter().map(|id| (*id < 3).then(|| who.name().to_owned())).collect()
    }

    /// As a query would that leaves out the rows that it does not find, or repeats some.
    #[service(batch)]
    fn miscounts(&self, calls: &[(i64, usize)]) -> Vec<bool> {
        vec![true; calls[0].1]
    }
}

fn engine(limits: Limits) -> (Engine, Log) {
    let log = Log::default();
    let builder = Engine::builder().limits(limits).service("p", Projects(log.clone()));
    (builder.build().unwrap(), log)
}

#[test]
fn a_filter_asks_once_and_a_single_call_is_a_batch_of_one() {
    let (engine, log) = engine(Limits::default());
    let (rule, context) = (engine.compile("@p.isEven(filterObject)").unwrap(), Context::default());
    assert_eq!(rule.filter(&context, 1..=4).unwrap(), [2, 4]);
    assert!(!rule.allows(&context.clone().filter_object(7)).unwrap());
    assert!(rule.filter(&context, 0..0).unwrap().is_empty());
    assert_eq!(log.take(), ["even [1, 2, 3, 4]", "even [7]"]);
}

#[tokio::test]
async fn only_the_elements_that_reach_a_call_are_in_its_batch() {
    let (engine, log) = engine(Limits::default());
    let rule = engine.compile("@p.isEven(filterObject) and @p.may(filterObject, 'read')").unwrap();
    let bob = Authentication::new("bob");
    assert_eq!(rule.filter_async(&Context::new(&bob), 1..=4).await.unwrap(), [4]);
    assert_eq!(log.take(), ["even [1, 2, 3, 4]", r#"bob may [(2, "read"), (4, "read")]"#]);
    assert!(rule.filter(&Context::new(&bob), 1..=4).unwrap_err().message().contains("async"));
}

#[test]
fn answers_may_be_any_value_and_the_checker_knows_one_call() {
    let (engine, _) = engine(Limits::default());
    let rule = engine.compile("@p.owner(filterObject) == authentication.name").unwrap();
    assert_eq!(rule.filter(&Context::new(&Authentication::new("bob")), 1..=4).unwrap(), [1, 2]);

    let findings = |rule| engine.check(rule, &Signature::new()).len();
    assert_eq!(findings("@p.isEven(1) and @p.may(1, 'read') and @p.owner(1) == 'bob'"), 0);
    for wrong in ["@p.isEven('one')", "@p.isEven({1})", "@p.may(1, 2)", "@p.owner(1) == 1"] {
        assert_eq!(findings(wrong), 1, "{wrong}");
    }
    assert!(engine.compile("@p.may(1)").is_err());
}

#[test]
fn a_wrong_number_of_answers_is_an_error() {
    let (engine, _) = engine(Limits::default());
    for (rule, count) in [("@p.miscounts", 0), ("@p.miscounts", 2), ("!@p.miscounts", 4)] {
        let rule = engine.compile(&format!("{rule}(filterObject, {count})")).unwrap();
        let error = rule.filter(&Context::default(), 1..=3).unwrap_err();
        assert!(error.message().ends_with(&format!("{count} answers to 3 questions")), "{error}");
        let error = rule.allows(&Context::default().filter_object(1)).unwrap_err();
        assert!(error.message().ends_with(&format!("{count} answers to 1 questions")), "{error}");
    }
}

#[tokio::test]
async fn a_failed_batch_or_a_missing_caller_fails_the_filter() {
    let (engine, log) = engine(Limits::default());
    let rule = engine.compile("!@p.may(filterObject, 'read')").unwrap();
    let bob = Authentication::new("bob");
    let error = rule.filter_async(&Context::new(&bob), [1, 13]).await.unwrap_err();
    assert_eq!(error.source().unwrap().to_string(), "the database is down");

    log.take();
    let error = rule.filter_async(&Context::default(), [1, 2]).await.unwrap_err();
    assert!(error.message().contains("no authentication") && log.take().is_empty(), "{error}");
}

#[test]
fn a_wrong_argument_is_blamed_on_its_own_element() {
    let (engine, log) = engine(Limits::default());
    let rule = engine.compile("!@p.isEven(filterObject)").unwrap();
    let error = rule.filter(&Context::default(), [Some(1), Some(2), None, Some(4)]).unwrap_err();
    assert_eq!(error.element(), Some(2));
    assert!(error.message().starts_with("argument 1 of `@p.isEven`"), "{error}");
    assert_eq!(log.take(), ["even [1, 2]"]);
}

#[test]
fn the_first_element_that_fails_is_named_though_a_later_one_fails_sooner() {
    let (engine, _) = engine(Limits::default());
    let rule =
        "(filterObject == 3 ? 1 / 0 > 0 : @p.isEven(filterObject)) and 1 / (filterObject - 2) > 0";
    let error = engine.compile(rule).unwrap().filter(&Context::default(), 1..=4).unwrap_err();
    assert_eq!(error.element(), Some(1));
}

#[test]
fn a_batch_keeps_to_the_limit() {
    let mut limits = Limits::default();
    limits.batch = 2;
    let (engine, log) = engine(limits);
    let rule = engine.compile("@p.isEven(filterObject)").unwrap();
    assert_eq!(rule.filter(&Context::default(), 1..=5).unwrap(), [2, 4]);
    assert_eq!(log.take(), ["even [1, 2]", "even [3, 4]", "even [5]"]);
}
