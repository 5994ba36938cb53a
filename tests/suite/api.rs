//! What programs rely on, though no signature shows it. A private field can take it away.

use std::fmt::Debug;

use serde_json::json;
use spelguard::access::acl::{Acl, AclEvaluator, AclStore, AclVoter, MemoryAclStore, ObjectId};
use spelguard::access::{
    AfterInvocation, Attribute, Ballot, Decision, DecisionManager, RoleVoter, StrategyVoter, Voter,
    Voting,
};
use spelguard::sql::{Children, Column, Columns, Condition, Dialect, Fragment, Param};
use spelguard::{
    Authentication, BoxError, Call, Context, Element, Engine, EngineBuilder, Error, Explanation,
    Expose, Guard, GuardBuilder, Level, Limits, PermissionEvaluator, PermissionRequest, Refusal,
    RoleHierarchy, Rule, SecurityContext, Site, Value,
};

macro_rules! all_are {
    ([$($bounds:tt)*]: $($type:ty),* $(,)?) => {
        const _: () = {
            const fn check<T: $($bounds)*>() {}
            $(check::<$type>();)*
        };
    };
}

all_are!([Clone + Debug + Send + Sync + Unpin]:
    Acl, AclEvaluator<MemoryAclStore>, AclVoter<MemoryAclStore>, Attribute, Authentication,
    Ballot<'_>, Children, Column, Columns, Condition, Context<'_>, Decision<'_>, Engine,
    EngineBuilder, Explanation, Fragment, Guard, GuardBuilder, Limits, ObjectId, Param,
    RoleHierarchy, RoleVoter, Rule, SecurityContext, StrategyVoter, Value<'_>, Voting,
);
all_are!([Debug + Send + Sync]: Call<'_>, Element<'_>, PermissionRequest<'_>, Site);
all_are!([Clone + Into<BoxError>]: Error, Refusal);
all_are!([Sized]:
    &dyn AclStore, &dyn AfterInvocation, &dyn DecisionManager, &dyn Expose,
    &dyn PermissionEvaluator, &dyn Voter,
);

#[cfg(feature = "policy")]
mod policy {
    use spelguard::policy::{
        Diagnostic, LivePolicy, LoadError, Policy, Rejection, Source, UrlRequest,
    };

    use super::{BoxError, Debug};

    all_are!([Clone + Debug + Send + Sync]: Diagnostic, LivePolicy, Policy, Source, UrlRequest<'_>);
    all_are!([Clone + Into<BoxError>]: LoadError, Rejection);
}

#[cfg(all(feature = "basic", feature = "jwt"))]
mod web {
    use spelguard::web::{BasicAuth, BearerJwt, Jwks, SecurityLayer, SecurityService, Users};

    use super::Debug;

    all_are!([Clone + Debug + Send + Sync]:
        BasicAuth, BearerJwt, Jwks, SecurityLayer, SecurityService<()>, Users,
    );
}

/// A context that lives long serves where a shorter borrow joins it.
const _: for<'short> fn(Context<'static>, &'short str) -> Context<'short> =
    |context, name| context.arg("name", name);

#[tokio::test]
async fn every_async_method_can_run_in_a_spawned_task() {
    let task = async {
        let (engine, context) = (Engine::new(), Context::default().arg("ids", vec![1]));
        let (rule, mut ids) = (engine.compile("filterObject != 2")?, vec![1, 2]);
        assert!(rule.allows_async(&context).await?);
        assert_eq!(rule.evaluate_async(&context).await?.as_bool(), Some(true));
        assert!(rule.explain_async(&context).await.outcome()?);
        assert_eq!(rule.filter_async(&context, [1, 2]).await?, [1]);
        rule.retain_async(&context, &mut ids).await?;
        let always = engine.compile("true")?;
        assert!(always.to_sql_async(&context, &Columns::new(), Dialect::Sqlite).await?.is_always());

        let guard = engine.guard("f").pre_filter("filterObject > 0", "ids").build()?;
        assert!(guard.allows_async(&context).await?);
        let body = || async { Ok::<_, Refusal>(vec![3]) };
        guard
            .call()
            .filter_arg_async(&context, "ids", &mut ids)
            .await?
            .check_async(&context)
            .await?;
        let call = guard.call().filter_arg_async(&context, "ids", &mut ids).await?;
        ids.extend(call.run_async(&context, body()).await?);
        let call = guard.call().filter_arg_async(&context, "ids", &mut ids).await?;
        ids.extend(call.run_filtered_async(&context, body()).await?);
        Ok::<_, BoxError>(ids)
    };
    assert_eq!(tokio::spawn(task).await.unwrap().unwrap(), [1, 3, 3]);
}

#[test]
fn a_level_is_stored_as_a_context_file_spells_it() {
    let levels = [Level::Full, Level::Remembered, Level::Anonymous];
    assert_eq!(json!(levels), json!(["full", "remembered", "anonymous"]));
    assert_eq!(serde_json::from_value::<[Level; 3]>(json!(levels)).unwrap(), levels);
}
