//! `tracehook.toml`, read and edited.
#![no_main]

use tracehook::forwarding::config::{Scope, parse};
use tracehook::forwarding::edit::Edit;
use tracehook::forwarding::rule::List;
use tracehook::forwarding::text::decode;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok((text, _)) = decode(bytes) else { return };
    let Ok(rules) = parse(&text) else { return };
    let new = Scope { service: Some("new".into()), route: None };
    for scope in rules.iter().map(|placed| &placed.scope).chain([&Scope::default(), &new]) {
        for is_removal in [false, true] {
            let edit = Edit { scope, is_removal, list: List::Request, name: "a" };
            match edit.apply(&text) {
                Ok(Some(edited)) => assert_eq!(edit.apply(&edited), Ok(None)),
                Ok(None) => {}
                Err(error) => assert!(error.cause.contains("at most"), "{error}"),
            }
        }
    }
});
