//! Reads a connection URL. No message here repeats any of it, since any part may be a misplaced
//! password.

use std::time::Duration;

use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;
use url::Url;

use crate::{Error, ErrorKind, Result};

const DEFAULT_SCHEMA: &str = "startwig";
const DEFAULT_CONNECT_SECONDS: u64 = 10;
/// The server cuts longer names short, so that two of them could name one schema.
const LONGEST_NAME: usize = 63;

/// The driver ignores an option that it does not know, which would hide a misspelt one.
const OPTIONS: [&str; 14] = [
    "schema",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "application_name",
    "options",
    "connect_timeout",
];

/// Where a store is, and how to get in. It has no `Debug`, since the options hold the password.
pub(super) struct Address {
    pub(super) options: PgConnectOptions,
    pub(super) schema: String,
    pub(super) connect_timeout: Duration,
    /// The URL for messages.
    pub(super) location: String,
}

fn malformed(cause: &str) -> Error {
    Error::new(ErrorKind::Location, format!("the PostgreSQL URL {cause}")).with_hint(
        "write postgres://USER:PASSWORD@HOST:PORT/DATABASE, \
         and percent-encode any of @ / ? # & in a password",
    )
}

fn parse_url(text: &str) -> Result<Url> {
    // A user with no host is how libpq's URLs leave the host to an option.
    let url = match Url::parse(text) {
        Err(url::ParseError::EmptyHost) => Url::parse(&text.replacen("@/", "@localhost/", 1)),
        parsed => parsed,
    };
    let url = url.map_err(|_| malformed("is malformed"))?;
    // An `@` further on means that a character of the password ended the host's part early.
    if !url.has_authority() || url.path().contains('@') || url.fragment().is_some() {
        return Err(malformed("is malformed"));
    }
    if url.query_pairs().any(|(name, _)| !OPTIONS.contains(&&*name)) {
        let hint = format!("the options are {}", OPTIONS.join(", "));
        return Err(malformed("has an unknown option").with_hint(hint));
    }
    Ok(url)
}

impl Address {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let url = parse_url(text)?;
        let option = |wanted: &str| {
            let values = url.query_pairs().filter(|(name, _)| name == wanted);
            values.last().map(|(_, value)| value.into_owned())
        };

        let schema = option("schema").unwrap_or_else(|| DEFAULT_SCHEMA.to_owned());
        if !(1..=LONGEST_NAME).contains(&schema.len()) || schema.contains(char::is_control) {
            let hint = format!("a schema's name is 1 to {LONGEST_NAME} bytes of printable text");
            return Err(malformed("names no valid schema").with_hint(hint));
        }
        let seconds = option("connect_timeout").or_else(|| std::env::var("PGCONNECT_TIMEOUT").ok());
        let connect_timeout = match seconds.map_or(Ok(DEFAULT_CONNECT_SECONDS), |text| text.parse())
        {
            Ok(0) => Duration::MAX,
            Ok(seconds) => Duration::from_secs(seconds),
            Err(_) => {
                let hint = "give a whole number of seconds";
                return Err(malformed("has a bad connect_timeout").with_hint(hint));
            }
        };

        let mut options = PgConnectOptions::from_url(&url)
            .map_err(|_| {
                malformed("has an option with a bad value")
                    .with_hint("check its port, hostaddr and sslmode")
            })?
            .disable_statement_logging();
        if options.get_application_name().is_none() {
            options = options.application_name("startwig");
        }
        let location = describe(&options, &schema);
        Ok(Self { options, schema, connect_timeout, location })
    }

    /// The schema's name as SQL. This is the only text of a user's that a statement ever holds.
    pub(super) fn quoted_schema(&self) -> String {
        format!("\"{}\"", self.schema.replace('"', "\"\""))
    }
}

fn describe(options: &PgConnectOptions, schema: &str) -> String {
    let (user, port) = (options.get_username(), options.get_port());
    let host = match options.get_socket() {
        Some(folder) => folder.display().to_string(),
        None => options.get_host().to_owned(),
    };
    let (host, database) = (host.replace('/', "%2F"), options.get_database().unwrap_or(user));
    let place = format!("postgres://{user}@{host}:{port}/{database}");
    if schema == DEFAULT_SCHEMA { place } else { format!("{place}?schema={schema}") }
}
