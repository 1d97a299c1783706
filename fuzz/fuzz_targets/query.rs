//! Any text as a query.
#![no_main]

use std::thread;

use startwig_xquery::{STACK_SIZE, StaticOptions, parse};

fn parse_and_locate(text: &str) {
    if let Some(span) = parse(text, &StaticOptions::default()).err().and_then(|error| error.span())
    {
        assert!(text.get(span.start..span.end).is_some(), "a caret needs a span within the text");
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(STACK_SIZE);
        parser.spawn_scoped(scope, || parse_and_locate(text)).expect("a thread");
    });
});
