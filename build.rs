//! With the `header` feature, writes the C header into `OUT_DIR`,
//! where `tests/header.rs` compares it with the committed one.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "header")]
    write_header();
}

#[cfg(feature = "header")]
fn write_header() {
    use cbindgen::{Builder, Config, DocumentationStyle, Language, Style};

    println!("cargo::rerun-if-changed=src/ffi");
    let config = Config {
        language: Language::C,
        style: Style::Type,
        documentation_style: DocumentationStyle::Doxy,
        cpp_compat: true,
        usize_is_size_t: true,
        no_includes: true,
        sys_includes: ["stdbool.h", "stddef.h", "stdint.h"]
            .map(String::from)
            .into(),
        include_guard: Some("CURVELRC_H".into()),
        header: Some(include_str!("src/ffi/preamble.h").trim_end().into()),
        autogen_warning: Some("/* Made by cbindgen from src/ffi. Edit that, not this. */".into()),
        ..Config::default()
    };
    // In the order that a reader needs them.
    let files = [
        "status",
        "code",
        "run_options",
        "object",
        "coding",
        "update",
        "plan",
        "scrub",
        "describe",
    ];
    let add = |builder: Builder, file: &str| builder.with_src(format!("src/ffi/{file}.rs"));
    let bindings = files
        .into_iter()
        .fold(Builder::new().with_config(config), add)
        .generate();
    let folder = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    bindings
        .expect("src/ffi parses")
        .write_to_file(std::path::Path::new(&folder).join("curvelrc.h"));
}
