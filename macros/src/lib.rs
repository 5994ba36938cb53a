//! The macros of spelguard. This crate is internal: use them through `spelguard`.

mod check;
mod columns;
mod describe;
mod expose;
mod guard;
mod protobuf;
mod redact;
mod service;
mod types;
mod waiver;

use proc_macro::TokenStream;
use syn::parse::Parser;

use crate::guard::attribute::Kind;

/// Lets rules read a struct or an enum.
///
/// | Type | Rules see |
/// |---|---|
/// | A struct with named fields | An object. `owner_name` answers to `owner_name`, `ownerName` and `getOwnerName()`. |
/// | A struct with one unnamed field | The content |
/// | A variant without fields | Its name, as text |
/// | A variant with one unnamed field | The content. The build fails if the enum has only such variants, or two that may hold objects, unless it is `interchangeable`. Using a scalar fails where it could be taken for another variant, as `Custom("Admin")` could for `Admin`. |
/// | A variant with named fields | An object |
///
/// | `#[expose(…)]` | On | Effect |
/// |---|---|---|
/// | `skip` | field | Hides it. It then need not implement `Expose`. |
/// | `rename = "name"` | field, variant | Rules know it by this name only. |
/// | `rename_all = "SCREAMING_SNAKE_CASE"` | enum | Renames the variants. Also `snake_case`, `kebab-case`, `camelCase`, `lowercase`, `UPPERCASE`. |
/// | `computed(is_late, age = days_old)` | type | Adds properties that call these `&self` methods. They should be cheap and have no effects, as one may be read more than once. |
/// | `methods(belongs_to, owns = is_owner)` | type | Lets rules call these `&self` methods, with arguments. |
/// | `rows`, `total`, `unfiltered` | field | Makes the struct a page. A filter works on `rows`, sets each `total` to `None`, and keeps the others. |
/// | `acl_name = "Invoice"` | struct | What access control lists call the type, in place of its Rust name. |
/// | `tag = "kind"` | enum | Adds a property with the variant's name to variants with named fields. |
/// | `interchangeable` | enum | Allows several variants with one unnamed field. `#owner.id` then reads the id of a `User(User)` and of a `Team(Team)` alike. |
/// | `from_value` | newtype | Lets services take it as an argument, built from its content. |
///
/// A service can take a type back as `&T` if it has no lifetime or type parameters, or if its
/// type parameters are bound by `'static`.
///
/// ```
/// use spelguard::{Context, Engine, Expose};
///
/// #[derive(Expose)]
/// struct User {
///     display_name: String,
///     #[expose(skip)]
///     password_hash: String,
/// }
///
/// let kim = User { display_name: "Kim".into(), password_hash: "…".into() };
/// let (engine, context) = (Engine::new(), Context::default().arg("user", &kim));
/// assert!(engine.compile("#user.displayName == 'Kim'")?.allows(&context)?);
/// assert!(engine.compile("#user.passwordHash != null")?.allows(&context).is_err());
/// # Ok::<(), spelguard::Error>(())
/// ```
#[proc_macro_derive(Expose, attributes(expose))]
pub fn derive_expose(item: TokenStream) -> TokenStream {
    syn::parse(item)
        .and_then(|input| expose::derive(&input))
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Maps a struct's fields to columns, for `Columns::of`. A field's type says what its column
/// holds, and `Option` that it can be null. A `Vec` is an array of PostgreSQL's.
///
/// | `#[column(…)]` | Effect |
/// |---|---|
/// | `name = "owner_name"` | The column's name. Without it, that is the field's, as sqlx, SeaORM or Diesel renames it. |
/// | `with = Column::minor_units(2)` | How it is stored. An enum needs this. |
/// | `children = "table", join(doc_id = id)` | A child table. Its elements derive `Columns` too, or are the values of the column `name`. |
/// | `parent = "table", join(id = folder_id)` | A parent by its key. It derives `Columns` too. |
/// | `skip` | It is not stored. A rule that reads it does not translate. |
///
/// In `join`, the other table's column stands on the left.
///
/// ```
/// use spelguard::Expose;
/// use spelguard::sql::Columns;
///
/// #[derive(Expose, Columns)]
/// struct Doc {
///     id: i64,
///     editor: Option<String>,
///     #[column(children = "doc_tags", join(doc_id = id), name = "tag")]
///     tags: Vec<String>,
/// }
///
/// let columns = Columns::of::<Doc>().alias("docs");
/// ```
///
/// A child table has no way to say null, so this does not compile:
///
/// ```compile_fail,E0277
/// #[derive(spelguard::Expose, spelguard::sql::Columns)]
/// struct Doc {
///     #[column(children = "approvals", join(doc_id = id), name = "approver")]
///     approver: Option<String>,
/// }
/// ```
#[proc_macro_derive(Columns, attributes(column))]
pub fn derive_columns(item: TokenStream) -> TokenStream {
    let derived = syn::parse(item).and_then(|input| columns::derive(&input));
    derived.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Lets a rule on a field decide whether the caller sees it. [`#[redact]`](macro@redact) on a
/// function applies the rules to its result. The type of such a field is `Hidden<T>`, which cannot be
/// sent before that.
///
/// | `#[redact(…)]` | On | Effect |
/// |---|---|---|
/// | `unless = "rule"` | field | Hides it where the rule is false. The rule reads the object as `this`. The caller then sees an `Option` as `None`, and any other type needs `with`. |
/// | `with = function` | field | The caller sees what the function or closure makes of a reference to the value. |
/// | `allow = "code"` | field | Excuses a finding in its rule. It also takes a list of codes. |
/// | `opaque` | field | Its type need not implement `Redact`, and is not looked into. |
/// | `uses = Rules` | type | Its rules may use the names that [`rules!`] declared. |
///
/// The type of every other field must implement `Redact` too, so that no hidden field inside it is
/// missed. All rules see the value before anything in it is hidden.
///
/// ```
/// use spelguard::{Expose, Hidden, Redact, testing};
///
/// #[derive(Expose, Redact)]
/// struct Person {
///     name: String,
///     #[redact(unless = "this.name == authentication.name")]
///     salary: Hidden<Option<u32>>,
///     #[redact(unless = "hasRole('HR')", with = |_| "****")]
///     iban: Hidden<&'static str>,
/// }
///
/// let kim = Person { name: "kim".into(), salary: Some(70_000).into(), iban: "DE02".into() };
/// let seen = testing::user("kim", &[]).redact(kim)?;
/// assert_eq!((*seen.salary.redacted()?, *seen.iban.redacted()?), (Some(70_000), "****"));
/// # Ok::<(), spelguard::Refusal>(())
/// ```
#[proc_macro_derive(Redact, attributes(redact))]
pub fn derive_redact(item: TokenStream) -> TokenStream {
    syn::parse(item).map_or_else(syn::Error::into_compile_error, |it| redact::derive(&it)).into()
}

/// Lets a message that prost generates have [hidden fields](macro@Redact). Put it above the derives.
///
/// Each field with a rule becomes a `Hidden<T>`. If one is encoded during a request before it has
/// been redacted, it is left out and the request fails. Outside any request, as in a client, it is
/// encoded as it is. A message without rules stays as it was.
///
/// A message with rules is cloned to be encoded. Of prost's accessors, it keeps those for a single
/// enum value.
#[proc_macro_attribute]
pub fn protobuf(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let message = syn::parse::<syn::parse::Nothing>(arguments).and_then(|_| syn::parse(item));
    message.and_then(protobuf::expand).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Lets rules call the `&self` methods of an impl block, sync or async. `canEdit` finds
/// `can_edit`.
///
/// Parameters are `FromValue` types or slices of them. A first `&Authentication` is the caller,
/// which a rule may pass or leave out, and a last `Rest<T>` takes any number of arguments. A
/// method returns anything exposed, or a `Result` of it; an `Err` fails the rule.
///
/// | `#[service(…)]` on a method | Effect |
/// |---|---|
/// | `skip` | Hides it. |
/// | `rename = "name"` | Renames it. |
/// | `batch` | It answers many calls at once. After the caller, it takes a slice with each call's argument, or a tuple of them, and returns a `Vec` with an answer for each, in order. Rules call it with the arguments of one call. |
/// | `remember` | Within the scope of one `SecurityContext`, it is asked once for the same scalar arguments. An error is not remembered. |
///
/// ```
/// use spelguard::{Authentication, Context, Engine, service};
///
/// struct Projects;
///
/// #[service]
/// impl Projects {
///     fn is_member(&self, who: &Authentication, project: i64) -> bool {
///         (who.name(), project) == ("kim", 7)
///     }
/// }
///
/// let engine = Engine::builder().service("projects", Projects).build()?;
/// let rule = engine.compile("@projects.isMember(#id)")?;
/// assert!(rule.allows(&Context::new(&Authentication::new("kim")).arg("id", 7))?);
/// # Ok::<(), spelguard::Error>(())
/// ```
#[proc_macro_attribute]
pub fn service(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute(
        item,
        |name| name == "service",
        |item| service::expand(arguments.into(), syn::parse2(item)?),
    )
}

macro_rules! security_attributes {
    ($($(#[$doc:meta])* $name:ident: $kind:ident,)*) => {$(
        $(#[$doc])*
        #[proc_macro_attribute]
        pub fn $name(arguments: TokenStream, item: TokenStream) -> TokenStream {
            attribute(item, is_security, |item| guard::expand(Kind::$kind, arguments.into(), item))
        }
    )*};
}

security_attributes! {
    /// Refuses the call unless the rule is true.
    ///
    /// The function returns a `Result` whose error is `From<Refusal>`, and gets its caller from
    /// a `SecurityContext`. The rule reads parameters as `#name` and `self` as `this`, which
    /// must then implement `Expose`. With `uses = Rules` it may use the names that [`rules!`]
    /// declared. A mistake in the rule fails the build.
    ///
    /// `allow = "always-true"`, or a list of such codes, excuses a finding that is meant.
    ///
    /// ```
    /// use spelguard::{Refusal, pre_authorize, testing};
    ///
    /// #[pre_authorize("hasRole('ADMIN') or #amount <= 100")]
    /// fn refund(amount: u32) -> Result<(), Refusal> {
    ///     Ok(())
    /// }
    ///
    /// let bob = testing::user("bob", &[]);
    /// assert!(bob.run(|| refund(80)).is_ok());
    /// assert_eq!(bob.run(|| refund(250)).unwrap_err().status(), 403);
    /// ```
    pre_authorize: PreAuthorize,
    /// Refuses the result unless the rule is true of it.
    ///
    /// `returnObject` is what the function gave in `Ok`. `None` is null, or passes unchecked with
    /// `skip_none`. Parameters that the rule names are cloned before the body runs. A refusal
    /// undoes nothing that the body did. See also [`macro@pre_authorize`].
    ///
    /// ```
    /// use spelguard::{Refusal, post_authorize, testing};
    ///
    /// #[post_authorize("returnObject == authentication.name", skip_none)]
    /// fn owner_of(id: usize) -> Result<Option<&'static str>, Refusal> {
    ///     Ok(["alice", "bob"].get(id).copied())
    /// }
    ///
    /// let bob = testing::user("bob", &[]);
    /// assert_eq!(bob.run(|| owner_of(0)).unwrap_err().status(), 403);
    /// assert_eq!(bob.run(|| owner_of(1))?, Some("bob"));
    /// assert_eq!(bob.run(|| owner_of(2))?, None);
    /// # Ok::<(), Refusal>(())
    /// ```
    post_authorize: PostAuthorize,
    /// Removes from an argument the elements for which the rule is false.
    ///
    /// A function with one parameter needs no `target`. See also [`macro@pre_authorize`].
    ///
    /// ```
    /// use spelguard::{Refusal, pre_filter, testing};
    ///
    /// #[pre_filter("filterObject <= #most", target = amounts)]
    /// fn total(amounts: Vec<u32>, most: u32) -> Result<u32, Refusal> {
    ///     Ok(amounts.iter().sum())
    /// }
    ///
    /// assert_eq!(testing::user("bob", &[]).run(|| total(vec![5, 500, 7], 100))?, 12);
    /// # Ok::<(), Refusal>(())
    /// ```
    pre_filter: PreFilter,
    /// Removes from the result the elements for which the rule is false.
    ///
    /// It may be a collection, a stream of `Result`s, or a page with `#[expose(rows)]`. Filtering after paging
    /// gives short pages. See also [`macro@post_authorize`].
    ///
    /// ```
    /// use spelguard::{Refusal, post_filter, testing};
    ///
    /// #[post_filter("filterObject.startsWith(authentication.name + '/')")]
    /// fn files() -> Result<Vec<&'static str>, Refusal> {
    ///     Ok(vec!["alice/plan.txt", "bob/todo.txt"])
    /// }
    ///
    /// assert_eq!(testing::user("bob", &[]).run(files)?, ["bob/todo.txt"]);
    /// # Ok::<(), Refusal>(())
    /// ```
    post_filter: PostFilter,
    /// Asks the engine's voters about free-form attributes.
    ///
    /// Roles need their prefix. `RUN_AS_X` gives the body the authority `ROLE_RUN_AS_X`.
    ///
    /// ```
    /// use spelguard::{Refusal, secured, testing};
    ///
    /// #[secured("ROLE_ADMIN", "ROLE_AUDITOR")]
    /// fn ledger() -> Result<(), Refusal> {
    ///     Ok(())
    /// }
    ///
    /// assert!(testing::user("kim", &["AUDITOR"]).run(ledger).is_ok());
    /// assert_eq!(testing::anonymous().run(ledger).unwrap_err().status(), 401);
    /// ```
    secured: Secured,
    /// Asks for any of the roles, to which the prefix is added: `#[roles_allowed("ADMIN", "STAFF")]`.
    roles_allowed: RolesAllowed,
    /// Says that anyone may make the call. By itself it checks nothing, so the function may
    /// return any type and needs no `SecurityContext`. One that it is given serves what it calls.
    permit_all: PermitAll,
    /// Refuses every call.
    deny_all: DenyAll,
    /// Gives the caller more authorities while the body runs: `#[run_as("ROLE_REPORTER")]`.
    run_as: RunAs,
    /// Takes the function's checks from the policy in force: `#[from_policy("DocService.getDoc", args(id))]`.
    ///
    /// The policy's rules see the listed parameters, in that order. `args(docId = id)` renames one.
    /// If no `[[method]]` rule matches the name, the call is denied.
    from_policy: Policy,
    /// Hides the fields of the result that the caller may not see; see [`macro@Redact`].
    ///
    /// It comes after all other checks. A field's rule that fails refuses the call. By itself it
    /// lets anyone make the call.
    ///
    /// ```
    /// use spelguard::{Hidden, Redact, Refusal, redact, testing};
    ///
    /// #[derive(Redact)]
    /// struct Person {
    ///     #[redact(unless = "hasRole('HR')")]
    ///     salary: Hidden<Option<u32>>,
    /// }
    ///
    /// #[redact]
    /// fn staff() -> Result<Vec<Person>, Refusal> {
    ///     Ok(vec![Person { salary: Some(70_000).into() }])
    /// }
    ///
    /// assert_eq!(*testing::user("bob", &[]).run(staff)?[0].salary.redacted()?, None);
    /// # Ok::<(), Refusal>(())
    /// ```
    redact: Redact,
    /// Gives a value in `Ok` where one of the function's own checks says no.
    ///
    /// A check that fails still gives its refusal, and the audit hook still hears of the denial.
    /// The expression is evaluated only then. It may read the parameters that are `Copy`, or that
    /// the body does not use.
    ///
    /// ```
    /// use spelguard::{Refusal, on_denied, roles_allowed, testing};
    ///
    /// #[roles_allowed("HR")]
    /// #[on_denied(None)]
    /// fn payroll() -> Result<Option<u32>, Refusal> {
    ///     Ok(Some(9_000))
    /// }
    ///
    /// assert_eq!(testing::user("bob", &[]).run(payroll)?, None);
    /// # Ok::<(), Refusal>(())
    /// ```
    on_denied: OnDenied,
}

fn is_security(attribute: &str) -> bool {
    guard::attribute::on_functions(attribute).is_some()
}

/// Leaves no public function of an impl block or an inline module unguarded. In a trait impl, every
/// method is public.
///
/// Without arguments, a public function with no security attribute fails the build. With a default,
/// as in `#[guarded("isAuthenticated()")]` or `#[guarded(roles_allowed("STAFF"))]`, each public
/// function that does not itself say who may call it gets that. `uses = Rules` serves all the rules
/// in the block. Put it above `#[async_trait]`.
///
/// On a module it also covers the impl blocks and modules inside. A trait impl there gets only the
/// `uses`, unless it has a `#[guarded]` of its own.
///
/// ```
/// use spelguard::{Refusal, guarded, roles_allowed, testing};
///
/// struct Orders;
///
/// #[guarded("isAuthenticated()")]
/// impl Orders {
///     pub fn count(&self) -> Result<u32, Refusal> {
///         Ok(2)
///     }
///
///     #[roles_allowed("ADMIN")]
///     pub fn purge(&self) -> Result<(), Refusal> {
///         Ok(())
///     }
/// }
///
/// assert_eq!(testing::anonymous().run(|| Orders.count()).unwrap_err().status(), 401);
/// assert_eq!(testing::user("bob", &[]).run(|| Orders.purge()).unwrap_err().status(), 403);
/// ```
#[proc_macro_attribute]
pub fn guarded(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute(item, is_security, |item| guard::block::expand(arguments.into(), syn::parse2(item)?))
}

/// Declares the names that the application adds, so that attributes can use and check them.
///
/// ```
/// spelguard::rules! {
///     pub AppRules {
///         owns(doc) = "#doc.owner == authentication.name";
///         fn isWeekday();       // registered with the engine
///         fn inAny(first, ..);  // takes one or more arguments
///         let tenant;           // `#tenant`: a variable, or a service bound as one
///         let limit: u32;       // a variable with its type
///         roles ["ADMIN", "USER"];
///         authorities ["doc:read", "SCOPE_*"];
///         principal Account;    // it must be visible wherever these rules are used
///     }
/// }
///
/// #[derive(spelguard::Expose)]
/// pub struct Account {
///     tenant: String,
/// }
/// ```
///
/// An attribute adds `uses = AppRules`, and the engine gets the named rules from
/// `builder.rules(AppRules)`. Roles, authorities, the principal and a variable's type go into the
/// engine's `Schema`, and turn its checks on.
#[proc_macro]
pub fn rules(input: TokenStream) -> TokenStream {
    check::declared::declare.parse(input).unwrap_or_else(syn::Error::into_compile_error).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn site_list(_: TokenStream) -> TokenStream {
    guard::site::list().into()
}

#[doc(hidden)]
#[proc_macro]
pub fn check_declared(input: TokenStream) -> TokenStream {
    check::declared::check.parse(input).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// On an error, the item stays as well, so that its users report no errors of their own.
fn attribute(
    item: TokenStream,
    is_own: fn(&str) -> bool,
    expand: impl FnOnce(proc_macro2::TokenStream) -> syn::Result<proc_macro2::TokenStream>,
) -> TokenStream {
    let item = proc_macro2::TokenStream::from(item);
    expand(item.clone())
        .unwrap_or_else(|error| {
            let (error, item) =
                (error.into_compile_error(), types::without_attributes(item, is_own));
            quote::quote!(#error #item)
        })
        .into()
}
