//! The types of guarded functions reach the checker.

use spelguard::{
    Authentication, BoxError, Engine, Expose, Refusal, SecurityContext, Site, post_authorize,
    post_filter, pre_authorize, pre_filter, roles_allowed,
};

use super::{Account, Doc, Status, builder, checked};

#[pre_authorize("#owner != authentication.name")]
fn transfer_to(owner: &Account) -> Result<(), Refusal> {
    assert_eq!(owner.id, 1);
    Ok(())
}

#[post_filter("filterObject.status != 'CANCELED'")]
async fn list_current() -> Result<Vec<Doc>, BoxError> {
    Ok(Vec::new())
}

#[pre_filter("filterObject != 'CANCELED'")]
fn set_states<'a>(states: &'a mut Vec<Status>) -> Result<&'a [Status], Box<dyn std::error::Error>> {
    Ok(states)
}

#[post_authorize("returnObject.isOpen", skip_none)]
fn find_if_open() -> Result<Option<Doc>, Refusal> {
    Ok(None)
}

#[post_authorize("returnObject.isOpen")]
fn find_surely() -> Result<Option<Doc>, Refusal> {
    Ok(None)
}

#[pre_authorize("#id != '7' or #name != 'a'")]
fn from_a_pair((id, name): (i64, String)) -> Result<(), Refusal> {
    drop((id, name));
    Ok(())
}

#[roles_allowed("STAF")]
fn for_the_staff() -> Result<(), Refusal> {
    Ok(())
}

/// Its parameters have the names of real types, and a site must not take them for those.
struct Shelf<Doc, const SIZE: usize>(Doc);

impl<Doc: Expose + Clone, const SIZE: usize> Shelf<Doc, SIZE>
where
    Self: Sized,
{
    #[pre_authorize("#item == 'a' and #others[0] == 1 and #count != 'many'")]
    fn shelve<Status: Expose>(
        item: Doc,
        others: [Status; SIZE],
        count: u8,
    ) -> Result<Self, Refusal> {
        drop((others, count));
        Ok(Self(item))
    }
}

macro_rules! in_a_generic_impl {
    ($($item:tt)*) => {
        impl<Thing: Expose> Shelf<Thing, 0> { $($item)* }
    };
}

in_a_generic_impl! {
    #[pre_authorize("#thing == 1")]
    fn made_by_a_macro(thing: Thing) -> Result<Thing, Refusal> {
        Ok(thing)
    }
}

fn fault(function: &str) -> String {
    Site::find(function).unwrap().verify(&checked()).unwrap_err().to_string()
}

#[test]
fn a_mistake_is_found_at_start_up_with_its_place() {
    let fault_of_transfer = fault("transfer_to");
    assert!(
        fault_of_transfer
            .contains("pre_authorize `#owner != authentication.name`: `#owner` is `Account`"),
        "{fault_of_transfer}"
    );
    assert!(fault("list_current").contains("no variant `CANCELED`"));
    assert!(fault("set_states").contains("no variant `CANCELED`"));
    assert!(fault("from_a_pair").contains("`#id` is `integer`"));
    assert!(fault("for_the_staff").contains("unknown role `STAF`"));
    assert!(checked().verify_sites().unwrap_err().to_string().contains("transfer_to"));
}

#[test]
fn type_parameters_are_anything() {
    assert!(fault("shelve").contains("`#count` is `integer`"));
    Site::find("made_by_a_macro").unwrap().verify(&checked()).unwrap();
    SecurityContext::new(&Engine::new(), Authentication::new("a")).run(|| {
        assert!(Shelf::<_, 1>::shelve("b", [1], 1).map(|it| it.0).is_err());
        assert_eq!(Shelf::made_by_a_macro(1).unwrap(), 1);
    });
}

#[test]
fn skip_none_counts_as_a_test_for_null() {
    let warnings = |function| Site::find(function).unwrap().warnings(&checked());
    assert!(warnings("find_if_open").is_empty());
    assert!(warnings("find_surely")[0].to_string().contains("`returnObject` may be null"));
}

#[tokio::test]
async fn a_function_with_a_mistake_refuses_every_call_with_or_without_a_schema() {
    let (plain, site) = (builder().build().unwrap(), Site::find("transfer_to").unwrap());
    let (caller, owner) =
        (Authentication::new("a").with_roles(["STAF"]), Account { id: 1, tenant: None });
    // Only a schema tells that a role is misspelt.
    for (engine, knows_roles) in [(plain, false), (checked(), true)] {
        assert_eq!(site.verify(&engine).unwrap_err().code(), spelguard::Code::NeverEqual);
        let security = SecurityContext::new(&engine, caller.clone());
        let calls = security.run(|| {
            [transfer_to(&owner).is_ok(), set_states(&mut vec![]).is_ok(), for_the_staff().is_ok()]
        });
        assert_eq!(calls, [false, false, !knows_roles]);
        assert!(security.scope(list_current()).await.is_err());
        assert!(security.run(|| find_if_open().is_ok()
            && find_surely().is_err()
            && from_a_pair((1, "b".into())).is_err()));
    }
}

spelguard::rules! {
    Declared {
        roles ["CLERK"];
        authorities ["till:*"];
        principal Account;
        let till: u8;
        roles = "hasRole('CLERK')";
    }
}

#[pre_authorize("roles and principal.id == #till and hasAuthority('till:open')", uses = Declared)]
fn open_the_till() -> Result<(), Refusal> {
    Ok(())
}

#[test]
fn what_rules_declares_goes_into_the_schema() {
    let engine = Engine::builder().rules(Declared).build().unwrap();
    let site = Site::find("open_the_till").unwrap();
    site.verify(&engine).unwrap();
    assert!(site.warnings(&engine).is_empty());
    for rule in
        ["hasRole('CLARK')", "#till == 'a'", "principal.idd == 1", "hasAuthority('safe:open')"]
    {
        engine.compile(rule).unwrap_err();
    }
    let clerk = Authentication::new("a").with_roles(["CLERK"]).with_authorities(["till:open"]);
    let security =
        SecurityContext::new(&engine, clerk.with_principal(Account { id: 1, tenant: None }));
    security.with_variable("till", 1).run(open_the_till).unwrap();
}

#[derive(Expose)]
struct Order {
    status: Status,
}

impl Order {
    #[pre_authorize("this.status != 'CANCELED'")]
    fn ship_order(&self) -> Result<(), Refusal> {
        Ok(())
    }

    #[post_authorize("returnObject.status != 'CANCELED'")]
    fn load_order() -> Result<Self, Refusal> {
        Ok(Self { status: Status::Draft })
    }

    /// Two macros below have a function of this name.
    #[rustfmt::skip] /* é */
    #[pre_authorize("#status != 'CANCELED'")]    fn
        namesake(&self, status: Status) -> Result<Status, Refusal> { Ok(status) }
}

macro_rules! named_in_a_generic_impl {
    ($name:ident) => {
        impl<Thing: Expose> Shelf<Thing, 1> {
            #[pre_authorize("#thing == 1")]
            fn $name(thing: Thing) -> Result<Thing, Refusal> {
                Ok(thing)
            }
        }
    };
}

named_in_a_generic_impl!(namesake);

in_a_generic_impl! {
    fn namesake() {}
}

#[test]
fn a_function_is_found_by_its_place_and_knows_its_own_type() {
    for function in ["ship_order", "load_order", "Order::namesake"] {
        let site = Site::all().find(|it| it.path().ends_with(function)).unwrap();
        let error = site.verify(&checked()).unwrap_err().to_string();
        assert!(error.contains("no variant `CANCELED`"), "{error}");
    }
    SecurityContext::new(&Engine::new(), Authentication::new("a")).run(|| {
        let order = Order { status: Status::Draft };
        assert!(Order::load_order().is_err() && order.ship_order().is_err());
        assert!(order.namesake(Status::Draft).is_err());
        assert_eq!(Shelf::<_, 1>::namesake(1).unwrap(), 1);
        Shelf::<u8, 0>::namesake();
    });
}
