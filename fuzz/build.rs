//! Gives the target `tokens` the standard library's clock. libFuzzer keeps the real one.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-link-arg-bin=tokens=-Wl,--wrap=clock_gettime");
}
