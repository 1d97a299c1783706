//! Load any XML into a SQL engine and join big sources with XQuery.
