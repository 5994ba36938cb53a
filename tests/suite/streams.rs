//! Filters on streams.

use futures_util::stream::{self, BoxStream, Stream, StreamExt};
use spelguard::testing::{user, user_of};
use spelguard::{Engine, Expose, Refusal, post_filter, pre_filter};

use crate::support::Log;

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("{}", .0.status())]
    Refused(#[from] Refusal),
    #[error("lost")]
    Lost,
}

#[derive(Expose)]
struct Row {
    id: i64,
    owner: &'static str,
    level: Option<i64>,
}

type Rows = BoxStream<'static, Result<Row, Failure>>;

fn row(id: i64) -> Result<Row, Failure> {
    let owner = if id % 2 == 0 { "bob" } else { "ann" };
    (id != 3).then_some(Row { id, owner, level: (id != 100).then_some(1) }).ok_or(Failure::Lost)
}

async fn first(count: usize, rows: impl Stream<Item = Result<Row, Failure>>) -> String {
    let each =
        rows.take(count).map(|it| it.map_or_else(|it| it.to_string(), |it| it.id.to_string()));
    each.collect::<Vec<_>>().await.join(" ")
}

#[post_filter("filterObject.owner == authentication.name and filterObject.id >= #least")]
fn boxed(least: &i64) -> Result<Rows, Refusal> {
    Ok(stream::iter(0..).map(row).boxed())
}

#[post_filter("filterObject.level > 0")]
async fn opaque(start: i64) -> Result<impl Stream<Item = Result<Row, Failure>>, Refusal> {
    Ok(stream::iter(start..).map(row))
}

spelguard::rules! {
    Writes {
        fn mayWrite(id);
    }
}

#[pre_filter("mayWrite(filterObject.id)", uses = Writes)]
async fn upload(rows: Rows) -> Result<String, Refusal> {
    Ok(first(3, rows).await)
}

#[tokio::test]
async fn an_endless_stream_is_filtered_for_the_caller_who_opened_it() {
    let rows = user("bob", &[]).run(|| boxed(&2)).unwrap();
    assert_eq!(user("ann", &[]).scope(first(4, rows)).await, "2 lost 4 6");
}

#[tokio::test]
async fn a_rule_that_fails_ends_it() {
    let bob = user("bob", &[]);
    assert_eq!(first(2, bob.scope(opaque(7)).await.unwrap()).await, "7 8");
    assert_eq!(first(9, bob.scope(opaque(100)).await.unwrap()).await, "500");
}

#[tokio::test]
async fn an_argument_is_filtered_by_an_async_service() {
    let asked = Log::default();
    let log = asked.clone();
    let engine = Engine::builder().async_function("mayWrite", move |id: i64| {
        log.push(id);
        async move { id % 5 == 0 }
    });
    let bob = user_of(&engine.build().unwrap(), "bob", &[]);
    assert_eq!(bob.scope(upload(stream::iter(4..).map(row).boxed())).await.unwrap(), "5 10 15");
    assert_eq!(asked.take().len(), 64);
}

#[cfg(feature = "tonic")]
#[tokio::test]
async fn so_is_a_grpc_response() {
    type Replies = BoxStream<'static, Result<Row, tonic::Status>>;

    #[post_filter("filterObject.owner == authentication.name")]
    async fn watch() -> Result<tonic::Response<Replies>, tonic::Status> {
        Ok(tonic::Response::new(stream::iter([4, 5, 6]).map(|id| Ok(row(id).unwrap())).boxed()))
    }
    let replies = user("ann", &[]).scope(watch()).await.unwrap().into_inner();
    assert_eq!(replies.map(|it| it.unwrap().id).collect::<Vec<_>>().await, [5]);
}

#[tokio::test]
async fn nothing_answers_for_a_method_that_a_copied_argument_has_lost() {
    #[derive(Expose)]
    #[expose(methods(is_present))]
    struct Guest {
        has_left: bool,
    }

    impl Guest {
        fn is_present(&self) -> bool {
            !self.has_left
        }
    }

    #[post_filter("#guest.isPresent() and filterObject.id > 0")]
    fn shown(guest: &Guest) -> Result<Rows, Refusal> {
        Ok(stream::iter([1]).map(row).boxed())
    }
    assert_eq!(
        first(9, user("bob", &[]).run(|| shown(&Guest { has_left: true })).unwrap()).await,
        "500"
    );
}
