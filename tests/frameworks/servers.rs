//! Each framework on a loopback socket. Whatever gets in is told its caller and its host.

use std::net::{SocketAddr, TcpListener};

use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};
use axum::ServiceExt;
use axum::extract::Request;
use axum::http::HeaderMap;
use spelguard::SecurityContext;
use spelguard::web::SecurityLayer;
use tonic::service::Routes;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tower::Layer;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framework {
    Axum,
    Actix,
    Tonic,
}

fn caller() -> String {
    SecurityContext::current().unwrap().caller().unwrap().name().to_owned()
}

fn echo() -> axum::Router {
    axum::Router::new().fallback(async |headers: HeaderMap| {
        let host = headers.get("host").map_or("", |it| it.to_str().unwrap()).to_owned();
        [("x-caller", caller()), ("x-host", host)]
    })
}

async fn actix_echo(request: HttpRequest) -> HttpResponse {
    let host = request.headers().get("host").map_or("", |it| it.to_str().unwrap());
    HttpResponse::Ok()
        .insert_header(("x-caller", caller()))
        .insert_header(("x-host", host))
        .finish()
}

impl Framework {
    pub const ALL: [Self; 3] = [Self::Axum, Self::Actix, Self::Tonic];

    /// It speaks HTTP/1.1 and HTTP/2 until the test's runtime ends.
    pub fn serve(self, security: SecurityLayer) -> SocketAddr {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        listener.set_nonblocking(true).unwrap();
        match self {
            Self::Axum => {
                let app = security.layer(echo());
                let app =
                    ServiceExt::<Request>::into_make_service_with_connect_info::<SocketAddr>(app);
                let listener = tokio::net::TcpListener::from_std(listener).unwrap();
                tokio::spawn(axum::serve(listener, app).into_future());
            }
            Self::Actix => {
                let app =
                    move || App::new().default_service(web::to(actix_echo)).wrap(security.actix());
                let server = HttpServer::new(app).workers(1).disable_signals().tcp_nodelay(true);
                tokio::spawn(server.listen(listener).unwrap().run());
            }
            Self::Tonic => {
                let incoming =
                    TcpIncoming::from(tokio::net::TcpListener::from_std(listener).unwrap());
                let mut server = Server::builder().accept_http1(true).layer(security.grpc());
                tokio::spawn(server.add_routes(Routes::from(echo())).serve_with_incoming(incoming));
            }
        }
        address
    }
}
