//! Binds to the committed C header and links the shared library that `make` built, so that the
//! race times the very code that a C program gets.

use std::{env, error::Error, path::PathBuf};

const HEADER: &str = "../../include/curvelrc.h";

fn main() -> Result<(), Box<dyn Error>> {
    bindgen::Builder::default()
        .header(HEADER)
        .allowlist_item("(clrc|CLRC)_.*")
        .generate_comments(false)
        .generate()?
        .write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("curvelrc.rs"))?;
    println!("cargo::rerun-if-changed={HEADER}");

    let folder = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("../../target/c");
    println!("cargo::rustc-link-search=native={}", folder.display());
    // The old kind of run path comes before LD_LIBRARY_PATH, which may hold an installed copy.
    println!(
        "cargo::rustc-link-arg=-Wl,--disable-new-dtags,-rpath,{}",
        folder.display()
    );
    println!("cargo::rustc-link-lib=dylib=curvelrc");
    Ok(())
}
