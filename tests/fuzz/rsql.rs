//! Any text is refused, or prints as RSQL that is read back to the same text.

#![no_main]

use entigen::{Dynamic, Filter};

fn printed(text: &str) -> Option<String> {
    Filter::<Dynamic>::rsql(text).ok()?.to_rsql()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(once) = printed(text) {
        assert_eq!(printed(&once), Some(once));
    }
});
