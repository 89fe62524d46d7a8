//! Links the system's LAPACK under the `lapack` feature. Nothing is downloaded or built.

use std::env;

fn main() {
    println!("cargo::rerun-if-env-changed=PREZZO_LAPACK_LIBS");
    if env::var_os("CARGO_FEATURE_LAPACK").is_some() {
        let libraries = env::var("PREZZO_LAPACK_LIBS").unwrap_or_else(|_| "openblas".into());
        for library in libraries.split(',').filter(|library| !library.is_empty()) {
            println!("cargo::rustc-link-lib={library}");
        }
    }
}
