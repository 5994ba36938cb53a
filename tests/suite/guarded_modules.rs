//! `#[guarded]` on a module.

#![deny(warnings)]

use spelguard::testing::user_of;
use spelguard::{Engine, guarded};

use crate::support::status;

spelguard::rules! {
    Names {
        isMe(name) = "#name == authentication.name";
        isStaff = "hasRole('STAFF')";
    }
}

#[guarded("isStaff", uses = Names)]
mod handlers {
    use spelguard::{Refusal, guarded, permit_all, post_filter, pre_authorize};

    pub fn export() -> Result<u32, Refusal> {
        Ok(helper())
    }

    #[pre_authorize("isMe(#owner)")]
    pub async fn inbox(owner: &str) -> Result<(), Refusal> {
        Ok(())
    }

    #[post_filter("isMe(filterObject)")]
    pub(super) fn names() -> Result<Vec<&'static str>, Refusal> {
        Ok(vec!["bob", "kim"])
    }

    #[permit_all]
    pub fn health() -> u32 {
        helper()
    }

    fn helper() -> u32 {
        7
    }

    pub struct Store;

    impl Store {
        pub fn purge(&self) -> Result<(), Refusal> {
            Ok(())
        }
    }

    #[guarded("isMe('bob')")]
    impl Store {
        pub fn bobs(&self) -> Result<(), Refusal> {
            Ok(())
        }
    }

    impl std::fmt::Display for Store {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("store")
        }
    }

    pub mod nested {
        pub fn export() -> Result<(), spelguard::Refusal> {
            Ok(())
        }
    }

    #[guarded(roles_allowed("ADMIN"))]
    pub mod admin {
        pub fn shut_down() -> Result<(), spelguard::Refusal> {
            Ok(())
        }

        #[spelguard::pre_authorize("isStaff")]
        pub fn status() -> Result<(), spelguard::Refusal> {
            Ok(())
        }
    }
}

fn callers() -> [spelguard::SecurityContext; 2] {
    let engine = Engine::builder().rules(Names).build().unwrap();
    [user_of(&engine, "bob", &[]), user_of(&engine, "kim", &["STAFF"])]
}

#[tokio::test]
async fn a_public_function_gets_the_default_unless_it_has_its_own() {
    let [bob, kim] = callers();
    assert_eq!([&bob, &kim].map(|it| status(it.run(handlers::export))), [403, 200]);
    assert_eq!(status(bob.scope(handlers::inbox("bob")).await), 200);
    assert_eq!(status(kim.scope(handlers::inbox("bob")).await), 403);
    assert_eq!(status(bob.run(handlers::names)), 403);
    assert_eq!(kim.run(handlers::names).unwrap(), ["kim"]);
    assert_eq!(handlers::health(), 7);
}

#[test]
fn blocks_inside_inherit_the_default_or_replace_it() {
    use handlers::{Store, admin, nested};
    let calls =
        || [Store.purge(), nested::export(), Store.bobs(), admin::shut_down(), admin::status()];
    let answers = callers().map(|it| it.run(calls).map(status));
    assert_eq!(answers, [[403, 403, 200, 403, 403], [200, 200, 403, 403, 200]]);
    assert_eq!(Store.to_string(), "store");
}
