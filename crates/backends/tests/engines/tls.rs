//! PostgreSQL over TLS, on a server of this test's own.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use startwig_backends::{ErrorKind, OpenMode};

use crate::support::{count_nodes, create, load, open, refusal};

/// A server that runs until its script's input is closed.
struct Server {
    script: Child,
    url: String,
}

impl Server {
    fn start(certificate: &Path, key: &Path) -> Self {
        let (certificate, key) = (certificate.display(), key.display());
        let options = format!("-c ssl=on -c ssl_cert_file={certificate} -c ssl_key_file={key}");
        let mut script =
            Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/with-engines"))
                .args(["sh", "-c", "echo $STARTWIG_TEST_POSTGRES; cat"])
                .env("STARTWIG_TEST_POSTGRES_OPTIONS", options + " -c fsync=off")
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()
                .expect("the script");
        let mut lines = BufReader::new(script.stdout.take().expect("a pipe")).lines();
        Self { script, url: lines.next().expect("a server").expect("its URL") }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop(self.script.wait());
    }
}

#[test]
fn a_certificate_is_verified_and_the_store_works_over_tls() {
    let folder = tempfile::tempdir().unwrap();
    let (certificate, key) = (folder.path().join("server.crt"), folder.path().join("server.key"));
    // Under root, the server runs as `postgres`, and takes no key that others could read.
    let make = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=startwig \
        -addext basicConstraints=critical,CA:FALSE -addext subjectAltName=IP:127.0.0.1 \
        -out server.crt -keyout server.key && chmod 600 server.key \
        && { [ $(id -u) != 0 ] || chown -R postgres .; }";
    let made = Command::new("sh").args(["-c", make]).current_dir(&folder).output().unwrap();
    assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    let server = Server::start(&certificate, &key);

    let verified = format!("{}?sslmode=verify-full", server.url);
    refusal(open(&verified, OpenMode::Create), ErrorKind::Connection);
    let store = create(&format!("{verified}&sslrootcert={}", certificate.display()));
    load(&*store, 1, 1000);
    assert_eq!(count_nodes(&*store), 1000);
}
