//! The methods of Java's `Optional`, on any `Option`.

use serde_json::json;
use spelguard::{Context, Engine, Expose, Signature};

use crate::support::check_lines;

#[derive(Expose)]
struct Task {
    id: i64,
    owner: Option<String>,
    blocked: Option<Vec<String>>,
}

fn find(id: i64) -> Option<Task> {
    (id == 1).then_some(Task { id, owner: None, blocked: None })
}

fn engine() -> Engine {
    Engine::builder().service_method("tasks", "find", find).build().unwrap()
}

#[test]
fn they_answer_on_a_call_an_argument_and_a_field() {
    let (task, flags) = (find(1), json!({"present": false}));
    check_lines(
        &engine(),
        &Context::default().arg("task", &task).arg("none", None::<i64>).arg("flags", &flags),
        r#"
        @tasks.find(1).isPresent() and @tasks.find(1).get().id == 1 => true
        @tasks.find(2).isPresent() => false
        @tasks.find(2).isEmpty() and !@tasks.find(1).isEmpty() => true
        @tasks.find(2).orElseThrow().id => !isPresent
        #none.get() => !isPresent
        #none.orElse(3) + #task.id.orElse(3) => 4
        #task.owner.isPresent() => false
        #task.blocked.isEmpty() => !null
        #flags.isPresent() => false
    "#,
    );
}

#[test]
fn the_checker_follows_them() {
    let findings = |rule: &str| {
        let all = engine().check(rule, &Signature::new().arg::<Task>("task"));
        String::from_iter(all.iter().map(|it| it.to_string()))
    };
    assert_eq!(findings("#task.owner.isPresent() and #task.owner.get().startsWith('a')"), "");
    assert_eq!(findings("@tasks.find(1).isPresent() and #task.owner.orElse('') == 'a'"), "");
    assert!(findings("#task.id.isPresent()").contains("always present"));
    assert!(findings("@tasks.find(1).get().ownr == 'a'").contains("did you mean `owner`"));
}
