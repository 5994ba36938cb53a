//! Filters on a page type of the user's own.

use spelguard::testing::user;
use spelguard::{Expose, Refusal, post_filter};

#[derive(Debug, Expose, PartialEq)]
struct Page<T> {
    #[expose(rows)]
    items: Vec<T>,
    #[expose(total)]
    total: Option<u64>,
    #[expose(unfiltered)]
    number: u32,
}

#[derive(Debug, Expose, PartialEq)]
struct Note {
    owner: &'static str,
}

fn page(owners: &[&'static str], total: Option<u64>) -> Page<Note> {
    Page { items: owners.iter().map(|owner| Note { owner }).collect(), total, number: 2 }
}

#[post_filter("filterObject.owner == authentication.name")]
fn notes(owners: &[&'static str]) -> Result<Page<Note>, Refusal> {
    Ok(page(owners, Some(50)))
}

#[post_filter("hasRole('ADMIN') or filterObject.owner == authentication.name")]
async fn any_notes(owners: &[&'static str]) -> Result<Option<Page<Note>>, Refusal> {
    Ok(Some(page(owners, Some(50))))
}

#[test]
fn the_rows_are_filtered_and_the_total_is_dropped() {
    let bob = user("bob", &[]);
    assert_eq!(bob.run(|| notes(&["ann", "bob"])).unwrap(), page(&["bob"], None));
    // Other pages may still hide rows.
    assert_eq!(bob.run(|| notes(&["bob"])).unwrap(), page(&["bob"], None));
    assert_eq!(bob.run(|| notes(&[])).unwrap(), page(&[], None));
}

#[tokio::test]
async fn so_it_is_inside_an_option() {
    for owners in [&["ann", "bob"][..], &["bob"]] {
        let seen = user("bob", &[]).scope(any_notes(owners)).await.unwrap();
        assert_eq!(seen, Some(page(&["bob"], None)));
    }
}
