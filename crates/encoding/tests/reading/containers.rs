//! Compression and archives.

use std::io::{Cursor, Write};

use startwig_encoding::input::{Input, InputError};
use startwig_encoding::xml::ReadOptions;

use crate::support::{Reading, folder_with, read, read_all, read_path};

type Members<'a> = &'a [(&'a str, &'a [u8])];
type Compress = fn(&[u8]) -> Vec<u8>;

const COMPRESSORS: [Compress; 4] = [gzip, bzip2, xz, zstd];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    liblzma::encode_all(bytes, 0).unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn tar(members: Members) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, *content).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip(members: Members) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn read_archive(bytes: &[u8]) -> Result<Reading, InputError> {
    read_all(&Input::bytes("in", bytes), ReadOptions::default())
}

fn is_refused(bytes: &[u8]) -> bool {
    !read_archive(bytes)
        .is_ok_and(|reading| reading.documents.iter().all(|(_, trace)| trace.is_ok()))
}

#[test]
fn compression_is_known_by_content_and_may_have_several_streams() {
    for compress in COMPRESSORS {
        let bytes = [compress(b"<a>one "), compress(b""), compress(b"two</a>")].concat();
        assert_eq!(read(bytes).unwrap(), "<a>[one two]</>");
    }
    assert_eq!(read(gzip(&gzip(b"<a/>"))).unwrap(), "<a></>");
    assert_eq!(read([gzip(b"<a/>"), vec![0; 500]].concat()).unwrap(), "<a></>");
}

#[test]
fn the_suffix_is_not_part_of_the_name() {
    let folder = folder_with([("A.XML.GZ", gzip(b"<a/>")), ("b.xml.gz", b"<b/>".to_vec())]);
    assert_eq!(read_path(&folder).outline(), ["A.XML <a></>", "b.xml <b></>"]);
}

#[test]
fn truncation_is_an_error_even_after_the_whole_document() {
    let xml = format!("<a>{}</a>", "<b/>".repeat(2000));
    for compress in COMPRESSORS {
        let bytes = compress(xml.as_bytes());
        for length in 0..bytes.len() {
            assert!(read(&bytes[..length]).unwrap_err().is_document_fault());
        }
    }
}

#[test]
fn a_wrong_checksum_is_an_error() {
    let members: Members = &[("a.xml", b"<a/>"), ("padding", &[1; 9000])];
    for mut bytes in [gzip(b"<a/>"), gzip(&tar(members))] {
        let checksum = bytes.len() - 8;
        bytes[checksum] ^= 1;
        assert!(is_refused(&bytes));
    }
    let mut bytes = zip(&members[..1]);
    let directory = bytes.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    bytes[directory + 16] ^= 1;
    assert!(is_refused(&bytes));
}

#[test]
fn archives_hold_documents_and_other_files() {
    let members: Members = &[
        ("README", b"hello"),
        ("__MACOSX/._a.xml", b"\x00\x05\x16\x07"),
        ("a.xml", b"<a/>"),
        ("empty.xml", b""),
        ("inner.zip", &zip(&[("c.xml", b"<c/>")])),
        ("sub/b.xml.gz", &gzip(b"<b/>")),
    ];
    for bytes in [tar(members), zip(members), xz(&tar(members)), gzip(&zip(members))] {
        let folder = folder_with([("download", bytes)]);
        let reading = read_path(folder.path().join("download"));
        let expected =
            ["a.xml <a></>", "empty.xml error", "inner.zip/c.xml <c></>", "sub/b.xml <b></>"];
        assert_eq!(reading.outline(), expected);
        assert_eq!(reading.skipped, 2);
    }
}

#[test]
fn member_names_stay_inside_the_archive() {
    let bytes = zip(&[("../../a.xml", b"<a/>"), ("/b.xml", b"<b/>")]);
    assert_eq!(read_archive(&bytes).unwrap().outline(), ["in/a.xml <a></>", "in/b.xml <b></>"]);
}

#[test]
fn a_truncated_archive_is_an_error_even_between_members() {
    let members: Members = &[("a.xml", b"<a/>"), ("b.xml", b"<b/>")];
    let bytes = tar(members);
    for length in [514, 1024, 1100, 1540, 2048] {
        assert!(
            matches!(read_archive(&bytes[..length]), Err(InputError::Archive { .. })),
            "{length}"
        );
    }
    let bytes = zip(members);
    assert!((0..bytes.len()).all(|length| is_refused(&bytes[..length])));
}

#[test]
fn archives_do_not_nest_without_end() {
    let nested = (0..12).fold(b"<a/>".to_vec(), |inner, _| zip(&[("x", &inner)]));
    assert!(matches!(read_archive(&nested), Err(InputError::Nesting { .. })));
}

const DOCUMENT: (&str, &[u8]) = ("d/a.xml", b"<!DOCTYPE a SYSTEM 'z.dtd'><a>&e;</a>");
const DTD: (&str, &[u8]) = ("d/z.dtd", b"<!ENTITY e 'E'>");

#[test]
fn a_dtd_in_an_archive_is_found_before_or_after_its_document() {
    for members in [[DOCUMENT, DTD], [DTD, DOCUMENT]] {
        for bytes in [zip(&members), gzip(&tar(&members))] {
            let reading = read_archive(&bytes).unwrap();
            assert_eq!(reading.outline(), ["in/d/a.xml <a>[E]</>"]);
            assert_eq!(reading.skipped, 1);
        }
    }
}

#[test]
fn a_streamed_tar_needs_its_dtd_first() {
    let streamed = zip(&[("inner.tar", &tar(&[DOCUMENT, DTD, ("d/b.xml", DOCUMENT.1)]))]);
    let documents = read_archive(&streamed).unwrap().documents;
    let error = documents[0].1.as_ref().unwrap_err().to_string();
    assert!(error.ends_with("it does not come before the document in this streamed archive"));
    assert_eq!(documents[1].1.as_ref().unwrap(), "<a>[E]</>");
}
