//! Atomic values.

mod types;

use std::sync::Arc;

pub use rust_decimal::Decimal;
pub use types::AtomicType;

use crate::name::QName;

/// A value of a date or time type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {}

/// A value of a duration type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Duration {}

/// An atomic value. It is `Send`, and its `Display` is the canonical lexical form.
///
/// `==` compares representations, which is not what XQuery's `eq` does.
#[derive(Clone, Debug, PartialEq)]
pub enum Atomic {
    /// `xs:untypedAtomic`, the value of a node.
    Untyped(Arc<str>),
    /// `xs:string`, or the type derived from it that the second field names.
    String(Arc<str>, AtomicType),
    /// `xs:anyURI`.
    AnyUri(Arc<str>),
    /// `xs:boolean`.
    Boolean(bool),
    /// `xs:integer`, or the type derived from it that the second field names.
    Integer(i128, AtomicType),
    /// `xs:decimal`, to 28 significant digits.
    Decimal(Decimal),
    /// `xs:float`.
    Float(f32),
    /// `xs:double`.
    Double(f64),
    /// One of the three duration types.
    Duration(Duration, AtomicType),
    /// One of the date and time types.
    Moment(Moment, AtomicType),
    /// `xs:hexBinary` or `xs:base64Binary`.
    Binary(Arc<[u8]>, AtomicType),
    /// `xs:QName`.
    QName(Arc<QName>),
}

impl Atomic {
    /// An `xs:string`.
    pub fn string(text: impl Into<Arc<str>>) -> Self {
        Self::String(text.into(), AtomicType::String)
    }

    /// An `xs:untypedAtomic`.
    pub fn untyped(text: impl Into<Arc<str>>) -> Self {
        Self::Untyped(text.into())
    }

    /// An `xs:integer`.
    pub fn integer(value: impl Into<i128>) -> Self {
        Self::Integer(value.into(), AtomicType::Integer)
    }

    /// The value's most specific type.
    pub fn atomic_type(&self) -> AtomicType {
        match self {
            Self::Untyped(_) => AtomicType::Untyped,
            Self::AnyUri(_) => AtomicType::AnyUri,
            Self::Boolean(_) => AtomicType::Boolean,
            Self::Decimal(_) => AtomicType::Decimal,
            Self::Float(_) => AtomicType::Float,
            Self::Double(_) => AtomicType::Double,
            Self::QName(_) => AtomicType::QName,
            Self::String(_, kind)
            | Self::Integer(_, kind)
            | Self::Duration(_, kind)
            | Self::Moment(_, kind)
            | Self::Binary(_, kind) => *kind,
        }
    }
}
