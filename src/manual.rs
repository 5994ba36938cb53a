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
    #[cfg(all(feature = "axum", feature = "basic", feature = "oidc"))]
    authentication: "../docs/authentication.md",
    differences: "../docs/differences.md",
    #[cfg(feature = "axum")]
    hidden_fields: "../docs/hidden-fields.md",
    host_values: "../docs/host-values.md",
    #[cfg(all(feature = "actix", feature = "axum", feature = "basic", feature = "jwt", feature = "tonic"))]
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
    voters: "../docs/voters.md",
}

#[cfg(feature = "policy")]
pages! {
    checking: "../docs/checking.md",
    codes: "../docs/codes.md",
    from_spring: "../docs/from-spring.md",
    policies: "../docs/policies.md",
    #[cfg(all(feature = "diesel", feature = "sea-query", feature = "sqlx"))]
    sql: "../docs/sql.md",
    #[cfg(feature = "sqlx")]
    sql_mapping: "../docs/sql-mapping.md",
    rollout: "../docs/rollout.md",
}
