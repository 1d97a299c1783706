//! What the fuzz targets share: a reading that checks the reader's promises to its handler.

use std::io;

use startwig_encoding::input::{Input, InputError, for_each_document};
use startwig_encoding::xml::{Handler, ReadOptions, Reader, StartTag};

/// Reads whatever `input` holds. Errors are fine; a panic is a finding.
pub fn read(input: &Input, strip_namespaces: bool) {
    let mut options = ReadOptions::default();
    options.strip_namespaces = strip_namespaces;
    // The default would let each entity bomb take a second of the run.
    options.limits.set("entity-expansion", 100_000).expect("the limit exists");
    let mut reader = Reader::new(options);
    let _ = for_each_document::<InputError>(input, |document| {
        let mut checker = Checker::default();
        match reader.read(document, &mut checker) {
            Ok(()) => assert_eq!((checker.depth, checker.roots), (0, 1)),
            Err(error) => assert!(error.is_document_fault(), "{error}"),
        }
        Ok(())
    });
}

#[derive(Default)]
struct Checker {
    depth: usize,
    roots: usize,
    after_text: bool,
}

impl Handler for Checker {
    fn start_element(&mut self, tag: &StartTag<'_>) -> io::Result<()> {
        let names = tag.names();
        let mut attributes: Vec<_> =
            tag.attributes().map(|(name, _)| (names.uri(name), names.local(name))).collect();
        attributes.sort_unstable();
        assert!(attributes.windows(2).all(|pair| pair[0] != pair[1]));
        assert!(!attributes.contains(&("", "xmlns")));
        assert!(names.prefix(tag.name()).is_empty() || !names.uri(tag.name()).is_empty());
        self.roots += usize::from(self.depth == 0);
        self.depth += 1;
        self.after_text = false;
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.depth = self.depth.checked_sub(1).expect("an element is open");
        self.after_text = false;
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        assert!(self.depth > 0 && !self.after_text && !text.is_empty() && !text.contains('\0'));
        self.after_text = true;
        Ok(())
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        assert!(!text.contains("--") && !text.ends_with('-'));
        self.after_text = false;
        Ok(())
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        assert!(!target.eq_ignore_ascii_case("xml") && !data.contains("?>"));
        self.after_text = false;
        Ok(())
    }
}
