//! Documents of awkward shapes load, answer, come back and pass the check.

use crate::support::{Engine, Sandbox};

on_each_engine!(
    a_text_node_of_20_megabytes,
    join_keys_of_12_kilobytes,
    entities_used_300_000_times,
    depth_500,
    names_by_the_ten_thousand,
    one_prefix_for_several_namespaces,
    a_treebank,
);

/// Loads XML that is spelled as `export` spells it.
#[track_caller]
fn kept(engine: Engine, xml: &str) -> Sandbox {
    kept_as(engine, xml, xml)
}

#[track_caller]
fn kept_as(engine: Engine, xml: &str, exported: &str) -> Sandbox {
    let sandbox = Sandbox::new(engine);
    sandbox.load("C", "a.xml", xml);
    assert!(sandbox.output(&["export", "C"]).trim_end() == exported, "the export differs");
    sandbox.run(&["check"]).prints("ok\n");
    sandbox
}

fn a_text_node_of_20_megabytes(engine: Engine) {
    let bases = "ACGT".repeat(5_000_000);
    let sandbox = kept(engine, &format!("<r><s id=\"big\">{bases}N</s><s id=\"small\">A</s></r>"));
    assert_eq!(
        sandbox.query("//s[ends-with(., 'TN')]/(@id/string(), string-length())"),
        "big 20000001"
    );
}

fn join_keys_of_12_kilobytes(engine: Engine) {
    let stem: String = (0..3_000).map(|n| format!("{:04x}", n * 7_919 % 65_536)).collect();
    let keyed = |tag, id, end| format!("<{tag} id=\"{id}\"><k>{stem}{end}</k></{tag}>");
    let all = [keyed("a", 1, "x"), keyed("a", 2, "y"), keyed("b", 3, "y"), keyed("b", 4, "z")];
    let sandbox = kept(engine, &format!("<r>{}</r>", all.concat()));
    let join = "for $a in //a, $b in //b where $a/k = $b/k return concat($a/@id, $b/@id)";
    assert_eq!(sandbox.query(join), "23");
    assert_eq!(sandbox.query(&format!("//*[k = '{stem}z']/@id")), "4");
}

fn entities_used_300_000_times(engine: Engine) {
    let names =
        |letter: &str| format!("<r>{}</r>", format!("<n>{}</n>", letter.repeat(100)).repeat(3_000));
    let xml = format!("<!DOCTYPE r [<!ENTITY uuml '&#252;'>]>{}", names("&uuml;"));
    let sandbox = kept_as(engine, &xml, &names("ü"));
    assert_eq!(sandbox.query("count(//n[starts-with(., 'üü')])"), "3000");
}

fn depth_500(engine: Engine) {
    let opening: String = (1..=500).map(|level| format!("<d n=\"{level}\"><s/>")).collect();
    let sandbox = kept(engine, &format!("{opening}<leaf>x</leaf>{}", "</d>".repeat(500)));
    let query = "count(//d[.//leaf = 'x']), //d[leaf]/@n, count(//d[@n = 250]//s), count(//leaf/ancestor::d)";
    assert_eq!(sandbox.query(query), "500 500 251 500");
}

fn names_by_the_ten_thousand(engine: Engine) {
    let declarations: String = (0..300).map(|n| format!(" xmlns:p{n}=\"urn:{n}\"")).collect();
    let facts: String =
        (0..40_000).map(|n| format!("<p{0}:f{n}>{n}</p{0}:f{n}>", n % 300)).collect();
    let sandbox = kept(engine, &format!("<r{declarations}>{facts}</r>"));
    let query = "count(/r/*), count(//Q{urn:7}*), //*:f39999/text(), /r/*[. = '301']/name()";
    assert_eq!(sandbox.query(query), "40000 134 39999 p1:f301");
}

fn one_prefix_for_several_namespaces(engine: Engine) {
    let xml = r#"<r xmlns:p="urn:1"><p:a>1</p:a><p:a xmlns:p="urn:2">2</p:a><q:a xmlns:q="urn:1">3</q:a></r>"#;
    let sandbox = kept(engine, xml);
    assert_eq!(
        sandbox.query("declare namespace n = 'urn:1'; //n:a/concat(name(), .)"),
        "p:a1 q:a3"
    );
    assert_eq!(sandbox.query("//Q{urn:2}a"), r#"<p:a xmlns:p="urn:2">2</p:a>"#);
    sandbox.run(&["load", "PLAIN", "a.xml", "--strip-namespaces"]).succeeds();
    assert_eq!(sandbox.query("collection('PLAIN')/r/a"), "<a>1</a> <a>2</a> <a>3</a>");
}

/// Writes a random phrase.
fn phrase(state: &mut u64, depth: u32, xml: &mut String) {
    *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
    let [.., word, width, tag] = state.to_le_bytes().map(usize::from);
    let tag = ["NP", "VP", "PP", "S", "SBAR", "ADJP", "ADVP", "WHNP"][tag % 8];
    *xml += &format!("<{tag}>");
    match depth {
        0 => *xml += &format!("<w>{word}</w>"),
        _ => (0..=width % 2)
            .for_each(|n| phrase(state, if n == 0 { depth - 1 } else { depth / 5 }, xml)),
    }
    *xml += &format!("</{tag}>");
}

fn a_treebank(engine: Engine) {
    let (mut state, mut sentences) = (1, String::new());
    (0..60).for_each(|_| phrase(&mut state, 30, &mut sentences));
    let sandbox = kept(engine, &format!("<bank>{sentences}</bank>"));
    assert_eq!(sandbox.query("count(//NP)"), sentences.matches("<NP>").count().to_string());
    for query in ["count(//VP[NP][PP])", "count(//S//NP[.//w = '7'])", "//PP[w < 9]/../name()"] {
        let walked = sandbox.output(&["query", "--strategy", "walk", query]);
        assert!(!["", "0\n"].contains(&walked.as_str()), "{query} finds nothing");
        sandbox.run(&["query", query]).prints(&walked);
    }
}
