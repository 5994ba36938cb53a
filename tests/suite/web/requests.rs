//! What URL rules see of a request and of its client's address.

use std::net::SocketAddr;

use axum::extract::ConnectInfo;

use super::*;

const PROXY: &str = "192.0.2.1";

fn via(peer: &str) -> Builder {
    from("bob", "/").extension(ConnectInfo(SocketAddr::new(peer.parse().unwrap(), 4000)))
}

fn office() -> SecurityLayer {
    layer(&[("/**", "hasIpAddress('10.0.0.0/8') or hasIpAddress('fd00::/8')")])
}

#[tokio::test]
async fn rules_read_the_request() {
    let rule = "request.method == 'GET' and request.path == '/a b' and request.headers['X-Team'] == 'red' and request.query['q'] == 'x y'";
    let app = layer(&[("/**", rule)]).layer(anything());
    let red = |target| from("bob", target).header("x-team", "red");
    assert_eq!(app.status(red("/a%20b?q=x+y")).await, 200);
    assert_eq!(app.status(red("/a%20b?q=z")).await, 403);
    assert_eq!(app.status(from("bob", "/a%20b?q=x+y")).await, 403);
    assert_eq!(app.status(red("/a%20b?q=x+y&q=z")).await, 500);
    assert_eq!(app.status(red("/a%20b?q=x+y").header("x-team", "blue")).await, 500);
}

#[tokio::test]
async fn a_definition_reads_the_request_too() {
    let toml = "[definitions]\n'inOffice()' = \"hasIpAddress('10.0.0.0/8')\"\n".to_owned()
        + &urls(&[("/**", "inOffice()")]);
    let app = SecurityLayer::new(policy(&toml)).authenticator(Named).layer(anything());
    assert_eq!(app.status(via("10.0.0.1")).await, 200);
    assert_eq!(app.status(via("203.0.113.9")).await, 403);
}

#[tokio::test]
async fn without_proxies_the_peer_is_the_client() {
    let app = office().layer(anything());
    assert_eq!(app.status(via("10.1.2.3")).await, 200);
    assert_eq!(app.status(via("::ffff:10.1.2.3")).await, 200);
    assert_eq!(app.status(via(PROXY).header("x-forwarded-for", "10.1.2.3")).await, 500);
    assert_eq!(app.status(via("10.1.2.3").header("x-forwarded-for", "192.0.2.9")).await, 500);
    let bare = from("bob", "/").extension("10.1.2.3:80".parse::<SocketAddr>().unwrap());
    assert_eq!(app.status(bare).await, 200);
}

#[tokio::test]
async fn an_unknown_address_never_grants() {
    for rule in ["!hasIpAddress('10.0.0.0/8')", "request.remoteAddr != '10.0.0.1'"] {
        let app = layer(&[("/**", rule)]).trusted_proxies([PROXY]).unwrap().layer(anything());
        assert_eq!(app.statuses("/").await, [401, 500, 500], "{rule}");
        assert_eq!(app.status(via(PROXY)).await, 500, "{rule}");
        assert_eq!(app.status(via("203.0.113.9")).await, 200, "{rule}");
    }
}

#[tokio::test]
async fn the_client_is_the_last_hop_that_is_no_proxy() {
    let app = office().trusted_proxies(["192.0.2.0/24"]).unwrap().layer(anything());
    for (lines, status) in [
        (&["10.0.0.1"][..], 200),
        (&["10.0.0.1:5000, 192.0.2.7"], 200),
        (&["[fd00::1]:5000"], 200),
        (&["nonsense, 10.0.0.1"], 200),
        (&["10.0.0.1, 203.0.113.9"], 403),
        (&["10.0.0.1", "203.0.113.9, 192.0.2.7"], 403),
        (&["203.0.113.9", "10.0.0.1"], 200),
        (&["10.0.0.1, unknown"], 500),
        (&["10.0.0.1,"], 500),
    ] {
        for peer in [PROXY, "::ffff:192.0.2.1"] {
            let request =
                lines.iter().fold(via(peer), |it, line| it.header("x-forwarded-for", *line));
            assert_eq!(app.status(request).await, status, "{lines:?}");
        }
    }
    assert_eq!(app.status(via("203.0.113.9").header("x-forwarded-for", "10.0.0.1")).await, 403);
    assert_eq!(app.status(via(PROXY).header("forwarded", "for=10.0.0.1")).await, 500);
    assert!(
        office()
            .trusted_proxies(["proxy.example"])
            .unwrap_err()
            .to_string()
            .contains("proxy.example")
    );
}

#[tokio::test]
async fn forwarded_is_read_in_its_own_syntax() {
    let layer =
        office().trusted_proxies([PROXY]).unwrap().forwarded_header(http::header::FORWARDED);
    let app = layer.layer(anything());
    for (value, status) in [
        ("for=10.0.0.1;proto=https", 200),
        (r#"host="a:80"; For="[fd00::1]:4711", for=192.0.2.1"#, 200),
        (r#"for="open, for=10.0.0.1"#, 200),
        ("for=10.0.0.1, for=203.0.113.9", 403),
        ("for=10.0.0.1, for=_hidden", 500),
        ("for=10.0.0.1, proto=https", 500),
        ("for=10.0.0.1;for=203.0.113.9", 500),
        // A proxy quotes the `Host` that the client chose.
        (r#"for=203.0.113.9;host="a,for=10.0.0.1""#, 500),
        (r#"for=203.0.113.9;host="a,for=10.0.0.1;b=\"""#, 500),
        (r#"for=203.0.113.9;host="a,for=10.0.0.1;b=";proto="https""#, 500),
    ] {
        let request = via(PROXY).header("forwarded", value).header("x-forwarded-for", "10.0.0.1");
        assert_eq!(app.status(request).await, status, "{value}");
    }
}

fn over_http2(user: &str, target: &str) -> Builder {
    from(user, target).version(http::Version::HTTP_2)
}

#[tokio::test]
async fn the_host_is_the_uris_authority() {
    let host = async |headers: http::HeaderMap| format!("{:?}", headers.get("host"));
    let app = layer(&[("/**", "request.headers['Host'] != 'internal'")]);
    let app = app.layer(Router::new().fallback(host));
    for target in ["https://internal/", "https://kim@internal/"] {
        assert_eq!(app.status(over_http2("bob", target)).await, 403);
        assert_eq!(app.status(from("bob", target).header("host", "public")).await, 403);
    }
    assert_eq!(app.status(from("bob", "/").header("host", "internal")).await, 403);
    assert_eq!(app.text(over_http2("bob", "https://public/")).await, "200 None");
    let two_hosts = over_http2("bob", "https://public:8/").header("host", "internal");
    assert_eq!(app.text(two_hosts).await, r#"200 Some("public:8")"#);
}

#[tokio::test]
async fn split_cookies_are_joined() {
    let app = layer(&[("/**", "request.headers['Cookie'] == 'a=1; b=2; c=3'")]).layer(anything());
    let sent = || over_http2("bob", "/").header("cookie", "a=1").header("cookie", "b=2");
    assert_eq!(app.status(sent().header("cookie", "c=3")).await, 200);
    assert_eq!(app.status(sent()).await, 403);
    assert_eq!(app.status(sent().header("cookie", &b"c=\xff"[..])).await, 500);
}

#[tokio::test]
async fn a_websocket_over_http2_is_decided_as_its_get() {
    let toml = urls(&[("/ws", "request.method == 'GET' and hasRole('ADMIN')")]);
    let toml = toml + "methods = ['GET']\n" + &urls(&[("/**", "permitAll")]);
    let app = SecurityLayer::new(policy(&toml)).authenticator(Named).layer(anything());
    let connect = |user, target| over_http2(user, target).method("CONNECT");
    let socket = |user, target| connect(user, target).header("sec-websocket-version", "13");
    assert_eq!(app.status(socket("admin", "https://a/ws")).await, 200);
    assert_eq!(app.status(socket("bob", "https://a/ws")).await, 403);
    for other in [
        connect("admin", "https://a/ws"),
        socket("admin", "a:443"),
        socket("admin", "https://a/ws").version(http::Version::HTTP_11),
    ] {
        assert_eq!(app.status(other).await, 400);
    }
}
