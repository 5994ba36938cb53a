//! Basic authentication and `users.properties`.

use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use futures_util::FutureExt;
use spelguard::policy::Source;
use spelguard::web::{BasicAuth, Users};

use super::{answer, respond};

/// Of `password`.
const ARGON2: &str =
    "{argon2}$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4";

fn hashed(password: &str) -> String {
    format!("{{bcrypt}}{}", bcrypt::hash(password, 4).unwrap())
}

fn source(text: &str) -> Source {
    Source::properties("users.properties", text)
}

fn basic(text: &str) -> BasicAuth {
    BasicAuth::new(Users::load(source(text)).unwrap())
}

fn header(credentials: impl AsRef<[u8]>) -> String {
    format!("Basic {}", STANDARD.encode(credentials))
}

#[tokio::test]
async fn only_an_enabled_user_with_the_right_password_passes() {
    let hash = hashed("a:b");
    let basic = basic(&format!(
        "bob={hash},ROLE_A,ROLE_B\nkim={ARGON2},ROLE_C,enabled\nold={hash},ROLE_A,Disabled"
    ));
    assert_eq!(answer(&basic, &header("bob:a:b")).await, "bob ROLE_A ROLE_B");
    assert_eq!(
        answer(&basic, &header("kim:password").replace("Basic", "bASIC ")).await,
        "kim ROLE_C"
    );
    for wrong in [
        "bob:a",
        "bob:",
        "bob",
        "Bob:a:b",
        "kim:Password",
        "old:a:b",
        "eve:a:b",
        ":a:b",
        "",
        &format!("bob:{hash}"),
    ] {
        assert_eq!(answer(&basic, &header(wrong)).await, "401", "{wrong}");
    }
    for malformed in ["Basic", "Basic !!!", "Basic bob:a:b", "Bearer x", ""] {
        assert_eq!(answer(&basic, malformed).await, "401", "{malformed}");
    }
    assert_eq!(answer(&self::basic(""), &header("bob:a:b")).await, "401");
}

#[tokio::test]
async fn bcrypt_does_not_ignore_the_end_of_a_long_password() {
    let longest = "x".repeat(72);
    let basic = basic(&format!("bob={},A", hashed(&longest)));
    assert_eq!(answer(&basic, &header(format!("bob:{longest}"))).await, "bob A");
    assert_eq!(answer(&basic, &header(format!("bob:{longest}y"))).await, "401");
}

#[tokio::test]
async fn plain_passwords_need_the_opt_in() {
    for line in ["bob=secret,A", "bob={noop}secret,A"] {
        assert!(Users::load(source(line)).unwrap_err().to_string().contains("not hashed"));
        let users = Users::load_allowing_plain_passwords(source(line)).unwrap();
        assert!(users.verify("bob", "secret").await.is_some());
        assert!(users.verify("bob", "secre").await.is_none());
        assert!(!format!("{:?}", BasicAuth::new(users)).contains("secret"));
    }
    let unmarked = format!("bob={},A", bcrypt::hash("secret", 4).unwrap());
    assert!(Users::load_allowing_plain_passwords(source(&unmarked)).is_err());
}

#[tokio::test]
async fn a_file_reads_the_same_however_it_was_saved() {
    let clean = format!("# Users\njürgen={},A,B\nkim={ARGON2},C\n", hashed("grün"));
    let latin1 = |text: &str| text.chars().map(|it| u8::try_from(it).unwrap()).collect::<Vec<_>>();
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("users-{}.properties", std::process::id()));
    for bytes in [
        latin1(&clean),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        clean.replace(",A,", " , A ,\\\r\n    ").replace("kim=", "  kim : ").into(),
        clean.replace('ü', r"\u00fc").replace(",t=", ",\\\n  t=").into(),
    ] {
        std::fs::write(&path, bytes).unwrap();
        let basic = BasicAuth::new(Users::load(&path).unwrap());
        assert_eq!(answer(&basic, &header("jürgen:grün")).await, "jürgen A B");
        assert_eq!(answer(&basic, &header(latin1("jürgen:grün"))).await, "401");
        assert_eq!(answer(&basic, &header("kim:password")).await, "kim C");
    }
    std::fs::remove_file(path).unwrap();
}

#[test]
fn an_error_has_a_place_and_no_password() {
    for (line, column, part) in [
        ("bob=hunter2,A", 5, "not hashed"),
        ("bob = {md5}hunter2,A", 7, "scheme is unknown"),
        ("bob={bcrypt}hunter2,A", 5, "no whole bcrypt"),
        ("bob={argon2}hunter2,A", 5, "no whole argon2"),
        ("bob={noop}hunter2", 5, "at least one authority"),
        (r"bob=hunter2\u12,A", 12, "four hexadecimal digits"),
        (&format!("kim={ARGON2},hunter2"), 1, "twice"),
        (&format!("bob={ARGON2},A,disabled # hunter2"), 5, "an authority has"),
        (&format!("bob={ARGON2},A;disabled"), 5, "an authority has"),
        (&format!("bob={ARGON2},\"A,disabled\""), 5, "an authority has"),
        (&format!("bob={ARGON2},A,\\\nroot={{noop}}hunter2,ROLE_ADMIN"), 5, "an authority has"),
    ] {
        let error = Users::load(source(&format!("kim={ARGON2},A\n{line}"))).expect_err(line);
        let [fault] = error.diagnostics() else { panic!("{error}") };
        assert_eq!(
            (fault.file(), fault.line_and_column()),
            ("users.properties", Some((2, column))),
            "{line}"
        );
        assert!(fault.message().contains(part), "{error}");
        let shown = format!(
            "{error} {error:#} {error:?} {:?}",
            spelguard::__tooling::excerpt(fault, fault.place().unwrap())
        );
        assert!(!shown.contains("hunter2") && !shown.contains("c29tZXNhbHQ"), "{shown}");
    }
}

#[tokio::test]
async fn the_challenge_quotes_the_realm() {
    let response = respond(&basic("").realm(r#"A "B""#).unwrap(), "Basic").await;
    assert_eq!(response.headers()["www-authenticate"], r#"Basic realm="A \"B\"", charset="UTF-8""#);
    assert!(basic("").realm("a\r\nb").is_err());
}

#[tokio::test]
async fn names_can_be_found_in_any_case() {
    let text = format!("kim={ARGON2},A\nJürgen={},B\nold={ARGON2},A,disabled", hashed("grün"));
    assert_eq!(answer(&basic(&text), &header("JÜRGEN:grün")).await, "401");
    let users = Users::load(source(&text)).unwrap().ignoring_case().unwrap();
    assert_eq!(users.get("KIM").unwrap().name(), "kim");
    let basic = BasicAuth::new(users);
    assert_eq!(answer(&basic, &header("JÜRGEN:grün")).await, "Jürgen B");
    for wrong in ["jürgen:GRÜN", "jürgen:password", "OLD:password", "eve:password"] {
        assert_eq!(answer(&basic, &header(wrong)).await, "401", "{wrong}");
    }
    let twins = Users::load(source(&format!("{text}\nKim={ARGON2},B"))).unwrap();
    let error = twins.ignoring_case().unwrap_err().to_string();
    assert_eq!(error, "the users `kim` and `Kim` differ only in case");
}

#[tokio::test]
async fn the_cache_spares_only_the_right_credentials_their_hash() {
    let hash = hashed("right");
    let users = format!("bob={hash},ROLE_A\nkim={ARGON2},ROLE_B\nold={hash},ROLE_A,disabled");
    let basic = basic(&users).cache_for(Duration::MAX).unwrap();
    assert_eq!(answer(&basic, &header("bob:right")).await, "bob ROLE_A");
    // A hash would have to be waited for.
    assert_eq!(answer(&basic, &header("bob:right")).now_or_never().unwrap(), "bob ROLE_A");
    for wrong in ["bob:wrong", "bob:right ", "kim:right", "old:right", "Bob:right"].repeat(2) {
        assert_eq!(answer(&basic, &header(wrong)).await, "401", "{wrong}");
    }
}
