//! A number or a UUID in another spelling passes no rule by.

use super::*;

#[track_caller]
fn guards(pattern: &str, refused: &[&str], granted: &[&str]) {
    let policy = denying(pattern);
    for (paths, status) in [(refused, 403), (granted, 200)] {
        for path in paths {
            assert_eq!(get(&policy, path), status, "{path} against {pattern}");
        }
    }
}

#[test]
fn a_number_meets_the_rule_for_its_plain_form() {
    let sevens = ["/docs/7", "/docs/+7", "/docs/%2B7", "/docs/007", "/docs/+07/", "/docs/7.0"];
    guards("/docs/{id:[0-9]+}", &sevens, &["/docs/x7", "/docs/-7", "/docs/+", "/docs/7.5"]);
    guards("/docs/{id:[1-9]}", &sevens, &["/docs/70", "/docs/0"]);
    guards("/docs/7", &sevens, &["/docs/70", "/docs/-7", "/docs/8"]);
    guards("/docs/007", &sevens, &["/docs/700"]);
    guards("/docs/7", &[&format!("/docs/{:032}", 7), "/docs/70e-1"], &[]);
    guards("/0", &["/-0", "/+00", "/-0.0"], &["/-"]);
    guards("/-7", &["/-007"], &["/7"]);
    guards("/18446744073709551615", &["/+18446744073709551615"], &["/+18446744073709551614"]);
    guards("/1.1", &["/+1.1", "/01.1", "/11e-1"], &["/1.10", "/1.01"]);
}

#[test]
fn so_does_a_number_in_a_part_of_a_segment() {
    guards("/v7", &["/v007", "/v+7"], &["/v70"]);
    guards("/r01-{id:[0-9]+}.json", &["/r01-+7.json"], &["/r01-x.json"]);
    guards("/{a:[1-9]}-{b:[1-9]}", &["/+1-02"], &["/1-20"]);
}

#[test]
fn each_segment_is_read_on_its_own() {
    guards("/{code:0[0-9]+}/{id:[0-9]+}", &["/007/+7"], &["/7/+7"]);
    guards("/**/7/edit", &["/a/07/b/+7/edit"], &["/a/07/b/edit"]);
}

#[test]
fn a_uuid_meets_the_rule_for_any_of_its_spellings() {
    let other = "/docs/650e8400-e29b-41d4-a716-446655440000";
    for id in other_ids().into_iter().chain([ID.to_owned()]) {
        let path = format!("/docs/{id}");
        for literal in [ID.to_owned(), ID.to_uppercase(), ID.replace('-', "")] {
            guards(&format!("/docs/{literal}"), &[&path], &[other]);
        }
        for regex in ["[0-9a-f-]{36}", "[0-9a-f-]+", "[0-9A-F-]{36}", "[0-9a-f]{32}"] {
            guards(&format!("/docs/{{id:{regex}}}"), &[&path], &["/docs/x"]);
        }
        guards(&format!("/doc-{ID}.json"), &[&format!("/doc-{id}.json")], &[]);
    }
    // A rule for any word is none for UUIDs.
    guards("/docs/{word:[a-z0-9]+}", &[], &[other]);
}

#[test]
fn the_earlier_rule_reads_the_plain_form_and_opens_nothing() {
    let earlier = url_rule("/{id:[0-9]+}", "#id == '7'");
    let policy = toml(&(earlier.clone() + &url_rule("/**", "permitAll"))).unwrap();
    assert_eq!(["/+7", "/+8"].map(|path| get(&policy, path)), [200, 403]);
    assert_eq!(get(&toml(&earlier).unwrap(), "/+7"), 403);
}

#[test]
fn a_later_rule_has_no_say_and_text_stays_text() {
    let text = rules(&[("/{name:0.*}", "#name == '007'"), ("/7", "denyAll")]);
    assert_eq!(get(&toml(&text).unwrap(), "/007"), 200);
}

#[test]
fn pooled_attributes_are_not_passed_by_either() {
    let strict = Source::toml("a", "[decision]\nstrategy = 'unanimous'");
    let lines = Source::properties(
        "b",
        "# spelguard: overlap = union\n/docs/**=ROLE_USER\n/docs/7=ROLE_ADMIN",
    );
    let policy = Policy::load(Engine::builder(), [strict, lines]).unwrap();
    let answers = [&["USER"][..], &["USER", "ADMIN"]];
    assert_eq!(answers.map(|roles| decide(&policy, "GET", "/docs/07", roles)), [403, 200]);
}

#[test]
fn whatever_rust_reads_as_the_number_is_refused() {
    let (policy, mut random, mut sevens) = (denying("/7"), fastrand::Rng::with_seed(9), 0);
    for _ in 0..5_000 {
        let length = random.usize(1..6);
        let text: String = (0..length)
            .map(|_| random.choice("+-0007.eE1".as_bytes()).map_or('0', |it| char::from(*it)))
            .collect();
        if text.parse() == Ok(7.0) {
            assert_eq!(get(&policy, &format!("/{text}")), 403, "{text}");
            sevens += 1;
        }
    }
    assert!(sevens > 100, "{sevens}");
}
