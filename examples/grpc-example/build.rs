//! Generates the messages and the service, and lists the methods as routes. It needs no `protoc`.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    let descriptors = protox::compile(["docs.proto"], ["proto"])?;

    let mut routes = String::new();
    for file in &descriptors.file {
        for service in &file.service {
            for method in &service.method {
                routes +=
                    &format!("POST /{}.{}/{}\n", file.package(), service.name(), method.name());
            }
        }
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("routes.txt"), routes)?;

    tonic_prost_build::configure()
        .message_attribute(".docs", "#[spelguard::protobuf]")
        .message_attribute(".docs", "#[derive(spelguard::Expose, spelguard::Redact)]")
        .field_attribute(
            ".docs.Document.note",
            r#"#[redact(unless = "this.owner == authentication.name")]"#,
        )
        .compile_fds(descriptors)?;
    Ok(())
}
