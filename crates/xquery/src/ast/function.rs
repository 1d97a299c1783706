//! The built-in functions.

use std::ops::RangeInclusive;

use crate::named::named_enum;

macro_rules! functions {
    ($($variant:ident $name:literal $arity:expr,)*) => {
        named_enum! {
            /// A function of the standard library, named as a query usually spells it: `count`,
            /// or `math:pi`.
            enum Function, fn name, fn from_name, "".."";
            $($variant $name,)*
        }

        impl Function {
            /// How many arguments a call has in the tree, where an implied `.` is written out.
            pub fn arity(self) -> RangeInclusive<usize> {
                match self {
                    $(Self::$variant => $arity,)*
                }
            }
        }
    };
}

functions! {
    // Accessors and nodes
    NodeName "node-name" 1..=1,
    Nilled "nilled" 1..=1,
    String "string" 1..=1,
    Data "data" 1..=1,
    BaseUri "base-uri" 1..=1,
    DocumentUri "document-uri" 1..=1,
    Name "name" 1..=1,
    LocalName "local-name" 1..=1,
    NamespaceUri "namespace-uri" 1..=1,
    Lang "lang" 2..=2,
    Root "root" 1..=1,
    Path "path" 1..=1,
    HasChildren "has-children" 1..=1,
    Innermost "innermost" 1..=1,
    Outermost "outermost" 1..=1,
    GenerateId "generate-id" 1..=1,
    Id "id" 2..=2,
    ElementWithId "element-with-id" 2..=2,
    Idref "idref" 2..=2,
    // Diagnostics
    Error "error" 0..=3,
    Trace "trace" 1..=2,
    // Numbers
    Number "number" 1..=1,
    Abs "abs" 1..=1,
    Ceiling "ceiling" 1..=1,
    Floor "floor" 1..=1,
    Round "round" 1..=2,
    RoundHalfToEven "round-half-to-even" 1..=2,
    FormatInteger "format-integer" 2..=3,
    FormatNumber "format-number" 2..=3,
    // Mathematics
    Pi "math:pi" 0..=0,
    Exp "math:exp" 1..=1,
    Exp10 "math:exp10" 1..=1,
    Log "math:log" 1..=1,
    Log10 "math:log10" 1..=1,
    Pow "math:pow" 2..=2,
    Sqrt "math:sqrt" 1..=1,
    Sin "math:sin" 1..=1,
    Cos "math:cos" 1..=1,
    Tan "math:tan" 1..=1,
    Asin "math:asin" 1..=1,
    Acos "math:acos" 1..=1,
    Atan "math:atan" 1..=1,
    Atan2 "math:atan2" 2..=2,
    // Strings
    CodepointsToString "codepoints-to-string" 1..=1,
    StringToCodepoints "string-to-codepoints" 1..=1,
    Compare "compare" 2..=3,
    CodepointEqual "codepoint-equal" 2..=2,
    CollationKey "collation-key" 1..=2,
    ContainsToken "contains-token" 2..=3,
    Concat "concat" 2..=usize::MAX,
    StringJoin "string-join" 1..=2,
    Substring "substring" 2..=3,
    StringLength "string-length" 1..=1,
    NormalizeSpace "normalize-space" 1..=1,
    NormalizeUnicode "normalize-unicode" 1..=2,
    UpperCase "upper-case" 1..=1,
    LowerCase "lower-case" 1..=1,
    Translate "translate" 3..=3,
    Contains "contains" 2..=3,
    StartsWith "starts-with" 2..=3,
    EndsWith "ends-with" 2..=3,
    SubstringBefore "substring-before" 2..=3,
    SubstringAfter "substring-after" 2..=3,
    // Regular expressions
    Matches "matches" 2..=3,
    Replace "replace" 3..=4,
    Tokenize "tokenize" 1..=3,
    AnalyzeString "analyze-string" 2..=3,
    // URIs
    ResolveUri "resolve-uri" 1..=2,
    EncodeForUri "encode-for-uri" 1..=1,
    IriToUri "iri-to-uri" 1..=1,
    EscapeHtmlUri "escape-html-uri" 1..=1,
    // Booleans
    True "true" 0..=0,
    False "false" 0..=0,
    Boolean "boolean" 1..=1,
    Not "not" 1..=1,
    // Durations, dates and times
    YearsFromDuration "years-from-duration" 1..=1,
    MonthsFromDuration "months-from-duration" 1..=1,
    DaysFromDuration "days-from-duration" 1..=1,
    HoursFromDuration "hours-from-duration" 1..=1,
    MinutesFromDuration "minutes-from-duration" 1..=1,
    SecondsFromDuration "seconds-from-duration" 1..=1,
    DateTime "dateTime" 2..=2,
    YearFromDateTime "year-from-dateTime" 1..=1,
    MonthFromDateTime "month-from-dateTime" 1..=1,
    DayFromDateTime "day-from-dateTime" 1..=1,
    HoursFromDateTime "hours-from-dateTime" 1..=1,
    MinutesFromDateTime "minutes-from-dateTime" 1..=1,
    SecondsFromDateTime "seconds-from-dateTime" 1..=1,
    TimezoneFromDateTime "timezone-from-dateTime" 1..=1,
    YearFromDate "year-from-date" 1..=1,
    MonthFromDate "month-from-date" 1..=1,
    DayFromDate "day-from-date" 1..=1,
    TimezoneFromDate "timezone-from-date" 1..=1,
    HoursFromTime "hours-from-time" 1..=1,
    MinutesFromTime "minutes-from-time" 1..=1,
    SecondsFromTime "seconds-from-time" 1..=1,
    TimezoneFromTime "timezone-from-time" 1..=1,
    AdjustDateTimeToTimezone "adjust-dateTime-to-timezone" 1..=2,
    AdjustDateToTimezone "adjust-date-to-timezone" 1..=2,
    AdjustTimeToTimezone "adjust-time-to-timezone" 1..=2,
    FormatDateTime "format-dateTime" 2..=5,
    FormatDate "format-date" 2..=5,
    FormatTime "format-time" 2..=5,
    ParseIetfDate "parse-ietf-date" 1..=1,
    // QNames
    QName "QName" 2..=2,
    ResolveQName "resolve-QName" 2..=2,
    PrefixFromQName "prefix-from-QName" 1..=1,
    LocalNameFromQName "local-name-from-QName" 1..=1,
    NamespaceUriFromQName "namespace-uri-from-QName" 1..=1,
    NamespaceUriForPrefix "namespace-uri-for-prefix" 2..=2,
    InScopePrefixes "in-scope-prefixes" 1..=1,
    // Sequences
    Empty "empty" 1..=1,
    Exists "exists" 1..=1,
    Head "head" 1..=1,
    Tail "tail" 1..=1,
    InsertBefore "insert-before" 3..=3,
    Remove "remove" 2..=2,
    Reverse "reverse" 1..=1,
    Subsequence "subsequence" 2..=3,
    Unordered "unordered" 1..=1,
    DistinctValues "distinct-values" 1..=2,
    IndexOf "index-of" 2..=3,
    DeepEqual "deep-equal" 2..=3,
    ZeroOrOne "zero-or-one" 1..=1,
    OneOrMore "one-or-more" 1..=1,
    ExactlyOne "exactly-one" 1..=1,
    Sort "sort" 1..=2,
    // Aggregates
    Count "count" 1..=1,
    Avg "avg" 1..=1,
    Max "max" 1..=2,
    Min "min" 1..=2,
    Sum "sum" 1..=2,
    // Documents
    Doc "doc" 1..=1,
    DocAvailable "doc-available" 1..=1,
    Collection "collection" 0..=1,
    UriCollection "uri-collection" 0..=1,
    ParseXml "parse-xml" 1..=1,
    ParseXmlFragment "parse-xml-fragment" 1..=1,
    Serialize "serialize" 1..=2,
    JsonToXml "json-to-xml" 1..=1,
    XmlToJson "xml-to-json" 1..=1,
    // The context
    Position "position" 0..=0,
    Last "last" 0..=0,
    CurrentDateTime "current-dateTime" 0..=0,
    CurrentDate "current-date" 0..=0,
    CurrentTime "current-time" 0..=0,
    ImplicitTimezone "implicit-timezone" 0..=0,
    DefaultCollation "default-collation" 0..=0,
    DefaultLanguage "default-language" 0..=0,
    StaticBaseUri "static-base-uri" 0..=0,
}
