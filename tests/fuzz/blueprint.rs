//! Any text is refused with a report, or gives Rust that parses.

#![no_main]

use entigen_schema::blueprint::{Blueprint, Source};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Blueprint::parse(&[Source::new("fuzz.yml", text)]) {
        Ok(blueprint) => {
            let rendered = entigen_codegen::internal::render(&blueprint, None);
            assert!(rendered.is_ok(), "{rendered:?}");
        }
        Err(report) => assert!(!report.to_string().is_empty()),
    }
});
