//! Sends a request as it is written, over a connection of its own.

use std::net::SocketAddr;

use axum::body::Body;
use hyper::client::conn::{http1, http2};
use hyper::http::response::Parts;
use hyper::{Request, Version};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::TcpStream;

pub const VERSIONS: [Version; 2] = [Version::HTTP_11, Version::HTTP_2];

/// `target` is a path, or a whole URI.
pub async fn send(
    (server, version): (SocketAddr, Version),
    method: &str,
    target: &str,
    headers: &[(&str, &str)],
) -> Parts {
    let stream = TcpStream::connect(server).await.unwrap();
    stream.set_nodelay(true).unwrap();
    let request = match (target.starts_with('/'), version) {
        (false, _) => Request::builder().uri(target),
        (true, Version::HTTP_2) => Request::builder().uri(format!("http://api.test{target}")),
        (true, _) => Request::builder().uri(target).header("host", "api.test"),
    };
    let request =
        headers.iter().fold(request, |it, (name, value)| it.header(*name, value.as_bytes()));
    let request = request.method(method).body(Body::empty()).unwrap();
    let stream = TokioIo::new(stream);
    let response = if version == Version::HTTP_2 {
        let (mut sender, connection) =
            http2::handshake(TokioExecutor::new(), stream).await.unwrap();
        tokio::spawn(connection);
        sender.send_request(request).await
    } else {
        let (mut sender, connection) = http1::handshake(stream).await.unwrap();
        tokio::spawn(connection);
        sender.send_request(request).await
    };
    let (response, _) = response.unwrap().into_parts();
    assert_eq!(response.version, version);
    response
}
