//! The library's one error type.

use std::fmt;
use std::ops::Range;

use startwig_encoding::input::InputError;
use startwig_encoding::xml::ReadError;

use crate::backends;

/// A result whose error defaults to [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The query is wrong, or raised an error. [`Error::code`] says which.
    Query,
    /// The query is valid XQuery, but uses a feature that does not run here.
    Unsupported,
    /// An input cannot be read, or is not well-formed XML.
    Input,
    /// An argument is not allowed.
    InvalidArgument,
    /// There is no such collection or document.
    NotFound,
    /// The name is taken.
    Conflict,
    /// The query ran past its time limit.
    Timeout,
    /// An item does not fit the Rust type that it is read into.
    Conversion,
    /// A file or a thread could not be used.
    System,
    /// The store or its engine failed.
    Store(crate::StoreErrorKind),
}

/// A one-line cause, with its W3C code, its place in the query and a remedy where it has them.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    code: Option<String>,
    span: Option<Range<usize>>,
    hint: Option<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl ToString) -> Self {
        let message = message.to_string();
        Self(Box::new(Details { kind, message, code: None, span: None, hint: None }))
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Store(backends::ErrorKind::Cancelled), "cancelled")
    }

    pub(crate) fn damaged(what: &'static str) -> Self {
        startwig_encoding::Error::Damaged(what).into()
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<Option<String>>) -> Self {
        self.0.hint = hint.into();
        self
    }

    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The W3C error code, such as `XPST0003`.
    pub fn code(&self) -> Option<&str> {
        self.0.code.as_deref()
    }

    /// The bytes of the query text that are at fault.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<backends::Error> for Error {
    fn from(error: backends::Error) -> Self {
        Self::new(ErrorKind::Store(error.kind()), &error).with_hint(error.hint().map(str::to_owned))
    }
}

#[doc(hidden)]
impl From<startwig_encoding::Error> for Error {
    fn from(error: startwig_encoding::Error) -> Self {
        use startwig_encoding::Error::{Damaged, Scratch};
        match &error {
            Scratch(_) => Self::new(ErrorKind::System, error).with_hint(SCRATCH_HINT.to_owned()),
            Damaged(_) => Self::new(ErrorKind::Store(backends::ErrorKind::Damaged), error),
            _ => Self::new(ErrorKind::Store(backends::ErrorKind::Full), error),
        }
    }
}

const SCRATCH_HINT: &str =
    "a load needs about twice its input in temporary space; --temp-dir moves that";

#[doc(hidden)]
impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        let (message, hint) = (error.to_string(), error.hint());
        match error.into_kind() {
            startwig_encoding::xml::ErrorKind::Handler(cause) => {
                startwig_encoding::Error::Scratch(cause).into()
            }
            _ => Self::new(ErrorKind::Input, message).with_hint(hint),
        }
    }
}

#[doc(hidden)]
impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::new(ErrorKind::Input, error)
    }
}

#[doc(hidden)]
impl From<startwig_xquery::Error> for Error {
    fn from(error: startwig_xquery::Error) -> Self {
        use startwig_xquery::ErrorKind::{Host, Unsupported};
        let mut details = Details {
            kind: if matches!(error.kind(), Unsupported) {
                ErrorKind::Unsupported
            } else {
                ErrorKind::Query
            },
            message: error.to_string(),
            code: error.code().map(str::to_owned),
            span: error.span().map(|span| span.start..span.end),
            hint: error.hint().map(str::to_owned),
        };
        if let Host(cause) = error.into_kind() {
            match cause.downcast::<Self>() {
                Ok(own) => return *own,
                Err(_) => details.kind = ErrorKind::System,
            }
        }
        Self(Box::new(details))
    }
}

#[doc(hidden)]
impl From<Error> for startwig_xquery::Error {
    fn from(error: Error) -> Self {
        Self::host(error)
    }
}
