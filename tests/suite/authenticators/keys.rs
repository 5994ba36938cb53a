//! Keys that are odd, weak or broken.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::{STANDARD, URL_SAFE, URL_SAFE_NO_PAD};
use futures_util::FutureExt;
use jsonwebtoken::EncodingKey;
use serde_json::{Value as Json, json};
use spelguard::web::Jwks;

use super::answer;
use super::jwt::{bearer, claims, encode, es256, file, rs256, rsa, set, signed};
use crate::support::Log;
use crate::support::messages;

fn keys(set: &Json) -> Jwks {
    Jwks::from_json(&set.to_string()).unwrap()
}

#[tokio::test]
async fn a_short_ed25519_key_is_skipped() {
    let mut set = set(&["ec"]);
    set["keys"].as_array_mut().unwrap().push(json!({"kty": "OKP", "crv": "Ed25519", "x": "AQID"}));
    let bearer = bearer(keys(&set)).algorithms(["EdDSA", "ES256"]).unwrap();
    let (header, claims) = (encode(&json!({"alg": "EdDSA"})), encode(&claims(json!({}))));
    assert_eq!(answer(&bearer, &format!("Bearer {header}.{claims}.AA")).await, "401");
    assert_eq!(answer(&bearer, &es256(json!({}))).await, "bob");
}

#[tokio::test]
async fn a_number_may_be_padded() {
    for (id, member, token) in [("rsa-1", "n", rs256("rsa-1")), ("ec", "x", es256(json!({})))] {
        let mut set = set(&[id]);
        let bytes = URL_SAFE_NO_PAD.decode(set["keys"][0][member].as_str().unwrap()).unwrap();
        let with_sign = URL_SAFE_NO_PAD.encode([&[0], &*bytes].concat());
        for spelling in [URL_SAFE.encode(&bytes), STANDARD.encode(&bytes), with_sign] {
            set["keys"][0][member] = json!(spelling);
            assert_eq!(answer(&bearer(keys(&set)), &token).await, "bob", "{spelling}");
        }
    }
}

#[tokio::test]
async fn a_key_without_an_id_serves_a_token_with_one() {
    let mut set = set(&["rsa-1"]);
    set["keys"][0]["kid"] = Json::Null;
    assert_eq!(answer(&bearer(keys(&set)), &rs256("rsa-1")).await, "bob");
    assert_eq!(answer(&bearer(keys(&set)), &rs256("rsa-2")).await, "401");
}

#[tokio::test]
async fn keys_without_ids_can_rotate() {
    let published = Arc::new(Mutex::new("rsa-1"));
    let current = Arc::clone(&published);
    let keys = Jwks::fetched(move || {
        let mut set = set(&[*current.lock().unwrap()]);
        set["keys"][0]["kid"] = Json::Null;
        async move { Ok::<_, String>(set.to_string()) }
    });
    let bearer = bearer(keys.cooldown(Duration::ZERO));
    assert_eq!(answer(&bearer, &rs256("rsa-1")).await, "bob");
    *published.lock().unwrap() = "rsa-2";
    assert_eq!(answer(&bearer, &rsa(json!({"alg": "RS256"}), "rsa-2")).await, "bob");
    assert_eq!(answer(&bearer, &rs256("rsa-1")).await, "401");
}

#[test]
fn each_weak_or_unusable_key_is_reported() {
    let bytes = |first: u8, count: usize| URL_SAFE_NO_PAD.encode(vec![first; count]);
    let rsa = |n: String| json!({"kty": "RSA", "n": n, "e": "AQAB"});
    for (key, warning) in [
        (rsa(bytes(0xff, 128)), "skipped: it has 1024 bits, and needs at least 2048"),
        (rsa(bytes(0x7f, 256)), "skipped: it has 2047 bits, and needs at least 2048"),
        (rsa(bytes(0, 256)), "skipped: its `n` is zero"),
        (rsa("!".into()), "skipped: its `n` is not base64"),
        (
            json!({"kty": "oct", "k": bytes(1, 31)}),
            "skipped: it has 248 bits, and needs at least 256",
        ),
        (
            json!({"kty": "oct", "alg": "HS512", "k": bytes(1, 32)}),
            "skipped: it has 256 bits, and needs at least 512",
        ),
        (
            json!({"kty": "oct", "alg": "RS256", "k": bytes(1, 32)}),
            "skipped: its `alg` does not go with its `kty`",
        ),
        (
            json!({"kty": "OKP", "crv": "Ed25519", "x": "AQID"}),
            "skipped: its `x` has 3 bytes, and needs 32",
        ),
        (json!({"kty": "EC", "crv": "P-256", "x": bytes(1, 33)}), "skipped: its `x` is too long"),
        (json!({"kty": "EC", "crv": "secp256k1"}), "skipped: its `kty` or `crv` is not supported"),
        (json!(7), "skipped: it has no `kty`"),
    ] {
        let mut set = set(&["ec"]);
        set["keys"].as_array_mut().unwrap().extend([key, json!({"kty": "RSA", "use": "enc"})]);
        assert_eq!(messages(&keys(&set).warnings()), [format!("key 2 is {warning}")]);
    }
    assert!(keys(&set(&["rsa-1", "rsa-2", "ec"])).warnings().is_empty());
    let error = Jwks::from_json(r#"{"keys": [{"kty": "RSA"}]}"#).unwrap_err();
    assert!(error.to_string().ends_with("key 1 is skipped: it has no `n`"), "{error}");
}

#[tokio::test]
async fn a_short_key_verifies_nothing() {
    let of_secret = |secret: &[u8]| json!({"keys": [{"kty": "oct", "k": URL_SAFE.encode(secret)}]});
    let token = |secret: &[u8], algorithm: &str| {
        signed(json!({"alg": algorithm}), json!({}), &EncodingKey::from_secret(secret).unwrap())
    };
    let short_rsa =
        json!({"keys": [{"kty": "RSA", "n": URL_SAFE.encode([0xff; 128]), "e": "AQAB"}]});
    for set in [of_secret(b"secret"), short_rsa] {
        let error = Jwks::from_json(&set.to_string()).unwrap_err().to_string();
        assert!(error.contains("bits, and needs at least"), "{error}");
    }

    let keys = keys(&of_secret(&[7; 32]));
    let bearer = bearer(keys.clone()).algorithms(["HS256", "HS512"]).unwrap();
    assert_eq!(answer(&bearer, &token(&[7; 32], "HS256")).await, "bob");
    assert_eq!(answer(&bearer, &token(&[7; 32], "HS512")).await, "401");
    keys.replace(&of_secret(b"secret").to_string()).unwrap();
    assert_eq!(answer(&bearer, &token(b"secret", "HS256")).await, "401");
}

#[tokio::test]
async fn an_ed25519_key_verifies() {
    let private = EncodingKey::from_ed_der(&file("ed25519.der"));
    let public = serde_json::from_slice(&file("ed25519.jwks.json")).unwrap();
    let token = signed(json!({"alg": "EdDSA"}), json!({}), &private);
    assert_eq!(answer(&bearer(keys(&public)).algorithms(["EdDSA"]).unwrap(), &token).await, "bob");
}

#[test]
fn a_client_that_hangs_up_leaves_its_fetch_to_the_next() {
    let fetches = Log::default();
    let seen = fetches.clone();
    let keys = Jwks::fetched(move || {
        seen.push("fetch");
        std::future::pending::<std::io::Result<String>>()
    });
    keys.replace(r#"{"keys": []}"#).unwrap();
    let (bearer, token) = (bearer(keys), es256(json!({})));
    let answers = [(); 3].map(|()| answer(&bearer, &token).now_or_never());
    assert_eq!(answers, [None, None, None]);
    assert_eq!(fetches.take().len(), 1);
}

fn text(name: &str) -> String {
    String::from_utf8(file(name)).unwrap()
}

#[tokio::test]
async fn a_key_may_be_pem_as_people_keep_it() {
    let pem = text("rsa-1.public.pem");
    let bare = String::from_iter(pem.lines().filter(|it| !it.starts_with("--")));
    for kept in
        [pem.replace('\n', "\r\n"), pem.replace('\n', "\\n"), format!("\u{feff}{pem}"), bare]
    {
        let bearer = bearer(Jwks::from_pem(&kept).unwrap());
        assert_eq!(
            [answer(&bearer, &rs256("rsa-1")).await, answer(&bearer, &rs256("rsa-2")).await],
            ["bob", "401"]
        );
    }
    let all = ["rsa-2.pkcs1.pem", "ec.public.pem", "ed25519.public.pem"].map(text).concat();
    let bearer =
        bearer(Jwks::from_pem(&all).unwrap()).algorithms(["RS256", "ES256", "EdDSA"]).unwrap();
    let by_ed25519 =
        signed(json!({"alg": "EdDSA"}), json!({}), &EncodingKey::from_ed_der(&file("ed25519.der")));
    for token in [rs256("rsa-2"), es256(json!({})), by_ed25519] {
        assert_eq!(answer(&bearer, &token).await, "bob");
    }
    for (wrong, part) in [
        (pem.replace("PUBLIC KEY", "PRIVATE KEY"), "openssl pkey"),
        (pem.replace("PUBLIC KEY", "CERTIFICATE"), "openssl x509"),
        (format!("{pem}{}", &pem[..200]), "key 2"),
        (String::new(), "no public key"),
    ] {
        assert!(Jwks::from_pem(&wrong).unwrap_err().to_string().contains(part), "{part}");
    }
}

#[tokio::test]
async fn es512_verifies_what_openssl_signed() {
    let token = format!("Bearer {}", text("p521.token").trim());
    let usual = bearer(Jwks::from_pem(&text("p521.public.pem")).unwrap());
    assert_eq!(answer(&usual, &token).await, "401");
    let bearer = usual.algorithms(["ES512", "ES256"]).unwrap();
    assert_eq!(answer(&bearer, &token).await, "bob");
    let parts = Vec::from_iter(token.split('.'));
    let changed = [parts[0], &encode(&claims(json!({"sub": "admin"}))), parts[2]].join(".");
    for wrong in [changed, es256(json!({})), format!("{}.{}.", parts[0], parts[1])] {
        assert_eq!(answer(&bearer, &wrong).await, "401");
    }
}
