//! After-invocation hooks, the audit hook and `tracing`.

use spelguard::access::{Ballot, Returned, Vote};
use spelguard::testing::user_of;
use spelguard::{BoxError, Engine, Refusal, Stage, post_authorize, pre_authorize, secured};

use crate::support::{Log, status};

#[pre_authorize("10 / #id > 0")]
#[post_authorize("returnObject < 5")]
fn fetch(id: i64) -> Result<i64, Refusal> {
    Ok(id)
}

fn mask(_: &Ballot<'_>, result: &mut Returned<'_>) -> Result<Vote, BoxError> {
    match result.downcast_mut::<String>()? {
        text if text == "secret" => return Ok(Vote::Deny),
        text => text.replace_range(..2, "**"),
    }
    Ok(Vote::Abstain)
}

#[test]
fn a_hook_replaces_or_refuses_a_result() {
    #[secured("ROLE_USER", "AFTER_MASK")]
    fn echo<T: 'static>(value: T) -> Result<T, Refusal> {
        Ok(value)
    }
    let engine = Engine::builder().after_invocation_for("AFTER_MASK", mask).build().unwrap();
    let bob = user_of(&engine, "bob", &["USER"]);
    bob.run(|| {
        assert_eq!(echo("1234".to_owned()).unwrap(), "**34");
        let refusal = echo("secret".to_owned()).unwrap_err();
        assert_eq!((refusal.status(), refusal.stage()), (403, Stage::AfterInvocation));
        assert_eq!(status(echo(1234)), 500);
        assert_eq!(fetch(1).unwrap(), 1);
    });
    let guard = engine.guard("echo").secured(["ROLE_USER", "AFTER_MASK"]).build().unwrap();
    let masked = guard.call().run(&bob.context(), || Ok::<_, Refusal>("1234".to_owned()));
    assert_eq!(masked.unwrap(), "**34");
}

#[test]
fn the_audit_hook_hears_of_each_check_but_of_no_mere_question() {
    let log = Log::default();
    let heard = log.clone();
    let builder = Engine::builder().audit(move |it| {
        let (name, status) = (it.caller().unwrap().name(), it.refusal().map(Refusal::status));
        heard.push(format!("{name} {} {} `{}` {status:?}", it.function(), it.stage(), it.rule()));
    });
    let bob = user_of(&builder.build().unwrap(), "bob", &[]);
    assert_eq!(bob.run(|| [7, 0].map(fetch).map(status)), [403, 500]);
    let guard = bob.engine().guard("ask").deny_all().build().unwrap();
    assert!(!guard.allows(&bob.context()).unwrap());
    let expected = [
        "bob fetch pre_authorize `10 / #id > 0` None",
        "bob fetch post_authorize `returnObject < 5` Some(403)",
        "bob fetch pre_authorize `10 / #id > 0` Some(500)",
    ];
    assert_eq!(log.take(), expected);
}

#[cfg(feature = "tracing")]
#[test]
fn decisions_are_traced_without_values() {
    use std::cell::RefCell;
    use std::fmt::Debug;

    use tracing::{Event, field::Field};

    use crate::listener::Listener;

    thread_local!(static EVENTS: RefCell<Option<Vec<String>>> = const { RefCell::new(None) });

    let hear = |event: &Event<'_>| {
        EVENTS.with_borrow_mut(|events| {
            let Some(events) = events else { return };
            let mut line = event.metadata().level().to_string();
            event.record(&mut |field: &Field, value: &dyn Debug| {
                line += &format!(" {field}={value:?}");
            });
            events.push(line);
        });
    };
    let recorder = Listener { wants: |it| it.target() == "spelguard", hear };

    // With a subscriber for this thread alone, other tests could cache a call site as disabled.
    tracing::subscriber::set_global_default(recorder).unwrap();
    tracing::callsite::rebuild_interest_cache();
    EVENTS.set(Some(Vec::new()));
    let statuses = user_of(&Engine::new(), "bob\nroot", &[]).run(|| [7, 0].map(fetch).map(status));
    assert_eq!(statuses, [403, 500]);
    insta::assert_snapshot!(EVENTS.take().unwrap().join("\n"));
}
