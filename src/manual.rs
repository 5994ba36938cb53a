//! The pages of the manual whose Rust examples run as documentation tests.

macro_rules! pages {
    ($($(#[$gate:meta])? $name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        $(#[$gate])?
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}

pages! {
    #[cfg(all(feature = "actix", feature = "basic"))]
    actix: "../docs/actix.md",
    #[cfg(all(feature = "axum", feature = "basic", feature = "oidc"))]
    authentication: "../docs/authentication.md",
    buttons: "../docs/buttons.md",
    differences: "../docs/differences.md",
    #[cfg(all(feature = "jwt", feature = "tonic"))]
    grpc: "../docs/grpc.md",
    #[cfg(feature = "axum")]
    hidden_fields: "../docs/hidden-fields.md",
    host_values: "../docs/host-values.md",
    #[cfg(all(feature = "axum", feature = "basic", feature = "jwt"))]
    http: "../docs/http.md",
    language: "../docs/language.md",
    method_security: "../docs/method-security.md",
    #[cfg(all(feature = "chrono", feature = "rust_decimal"))]
    money_and_dates: "../docs/money-and-dates.md",
    #[cfg(feature = "policy")]
    reviewing: "../docs/reviewing.md",
    readme: "../README.md",
    #[cfg(feature = "axum")]
    routes: "../docs/routes.md",
    #[cfg(all(feature = "axum", feature = "oidc"))]
    tokens: "../docs/tokens.md",
    voters: "../docs/voters.md",
}

#[cfg(feature = "policy")]
pages! {
    checking: "../docs/checking.md",
    codes: "../docs/codes.md",
    from_spring: "../docs/from-spring.md",
    policies: "../docs/policies.md",
    #[cfg(feature = "sql")]
    sql: "../docs/sql.md",
    #[cfg(feature = "sqlx")]
    sql_acls: "../docs/sql-acls.md",
    #[cfg(all(feature = "diesel", feature = "sea-query", feature = "sqlx"))]
    sql_drivers: "../docs/sql-drivers.md",
    #[cfg(feature = "sql")]
    sql_relations: "../docs/sql-relations.md",
    rollout: "../docs/rollout.md",
    url_rules: "../docs/url-rules.md",
}
