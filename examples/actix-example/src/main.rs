//! Starts the service on loopback.

use std::env;
use std::net::{Ipv4Addr, TcpListener};

use actix_example::Service;
use actix_web::HttpServer;
use spelguard::BoxError;

#[actix_web::main]
async fn main() -> Result<(), BoxError> {
    let port = env::var("PORT").map_or(Ok(3000), |port| port.parse::<u16>());
    let port = port.map_err(|error| format!("PORT is no port number: {error}"))?;
    let service = Service::new()?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(HttpServer::new(move || service.app()).listen(listener)?.run().await?)
}
