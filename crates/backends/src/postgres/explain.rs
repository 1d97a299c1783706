//! The driver's errors in a user's terms.

use crate::{Error, ErrorKind};

/// Says what went wrong with the store at `location`. The codes are those of appendix A of
/// PostgreSQL's manual.
pub(super) fn explain(location: &str, error: &sqlx::Error) -> Error {
    let new = |kind, cause: &str| {
        Error::new(kind, format!("{location}: {}", cause.lines().next().unwrap_or_default()))
    };
    let unreachable = |cause: &str| {
        new(ErrorKind::Connection, &format!("no connection to the server: {cause}"))
            .with_hint("check the host and port, and that the server is running")
    };
    let refusal = match error {
        sqlx::Error::Database(refusal) => refusal,
        sqlx::Error::Io(cause) if cause.kind() == std::io::ErrorKind::InvalidData => {
            return tls_failure(new(ErrorKind::Connection, &cause.to_string()));
        }
        sqlx::Error::Tls(cause) => {
            return tls_failure(new(ErrorKind::Connection, &cause.to_string()));
        }
        sqlx::Error::Io(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => {
            return unreachable("it was closed");
        }
        sqlx::Error::Io(cause) => return unreachable(&cause.to_string()),
        other => return new(ErrorKind::Engine, &other.to_string()),
    };
    let (code, cause) = (refusal.code().unwrap_or_default(), refusal.message());
    match (code.get(..2).unwrap_or_default(), &*code) {
        ("28", _) => new(ErrorKind::Denied, cause)
            .with_hint("check the user, and give its password in the URL, PGPASSWORD or ~/.pgpass"),
        (_, "42501") => new(ErrorKind::Denied, cause).with_hint(
            "a query needs USAGE on the schema, SELECT on its tables and TEMPORARY on the \
             database; a load needs to own the schema, or CREATE on the database to make it",
        ),
        (_, "25006") => new(ErrorKind::Denied, cause)
            .with_hint("connect to a server that takes writes: queries use temporary tables"),
        (_, "3D000") => new(ErrorKind::NotFound, cause)
            .with_hint("check the name, or create the database with `createdb`"),
        (_, "55P03" | "40P01") => Error::busy(location, "another session is using it"),
        (_, "53300") => {
            new(ErrorKind::Busy, cause).with_hint("try again when the server has fewer clients")
        }
        (_, "53100") => new(ErrorKind::Full, "the server's disk is full")
            .with_hint("free some space and try again; the store is as it was"),
        (_, "57014") => new(ErrorKind::Cancelled, cause),
        ("08" | "57", _) => unreachable(cause),
        (_, "XX001" | "XX002") => new(ErrorKind::Damaged, cause),
        _ => new(ErrorKind::Engine, cause),
    }
}

fn tls_failure(error: Error) -> Error {
    error.with_hint("check that sslmode and sslrootcert suit the server")
}
