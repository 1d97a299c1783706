//! Published methods of storing XML in tables and translating queries, beside the default one.
