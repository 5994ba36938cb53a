//! Starts the service on loopback.

use std::env;
use std::net::Ipv4Addr;

use docs_service::{App, Config};
use spelguard::{BoxError, Recorder};
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let port = env::var("PORT").map_or(Ok(3000), |port| port.parse::<u16>());
    let port = port.map_err(|error| format!("PORT is no port number: {error}"))?;
    let database_url = env::var("DATABASE_URL").ok().filter(|url| !url.is_empty());
    let issuers = env::var("ISSUERS").unwrap_or_default();
    let issuers = issuers.split_whitespace().map(String::from).collect();
    let recorder = env::var_os("RECORDS").map(Recorder::to_file).transpose()?;
    let (recorder, shadow) =
        (recorder.map(Recorder::with_values), env::var_os("SHADOW").map(Into::into));
    let app =
        App::new(Config { issuers, database_url, recorder, shadow, ..Config::demo()? }).await?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(app.serve(listener).await?)
}
