//! Starts the service on loopback.

use std::env;
use std::net::Ipv4Addr;

use grpc_example::App;
use spelguard::BoxError;
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let port = env::var("PORT").map_or(Ok(50051), |port| port.parse::<u16>());
    let port = port.map_err(|error| format!("PORT is no port number: {error}"))?;
    let app = App::new()?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    println!("listening on {}", listener.local_addr()?);
    Ok(app.serve(listener).await?)
}
