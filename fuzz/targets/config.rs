//! `tracehook.toml`, read and edited.
#![no_main]

use tracehook::forwarding::config::{Scope, parse};
use tracehook::forwarding::edit::Edit;
use tracehook::forwarding::rule::List;
use tracehook::settings::Settings;
use tracehook::settings::file::File;
use tracehook::toml_file::decode;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok((text, _)) = decode(bytes) else { return };
    // A certificate's path would have the fuzzer read any file of this machine.
    if let Some(file) =
        File::parse(&text, "t", "".as_ref()).ok().filter(|_| !text.contains("cert") && !text.contains("client"))
    {
        let none = serde_json::json!({});
        assert!(Settings::read(&none, &Default::default(), &file, &none, &[]).is_ok());
    }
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
