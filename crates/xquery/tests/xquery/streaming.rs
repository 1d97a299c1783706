//! Evaluation takes no more input, and does no more work, than its answer needs.

use startwig_xquery::{StaticOptions, XmlSerializer, evaluate, parse};

use crate::support::{TestHost, outcome};

#[test]
fn consumers_stop_their_producers() {
    for (query, expected, documents) in [
        ("exists(collection()//doc)", "true", 1),
        ("string(head(/doc))", "1", 1),
        ("data((//doc)[3])", "3", 3),
        ("data((for $d in /doc where $d > 1 return $d/@n)[position() <= 2])", "2 3", 3),
        ("data(subsequence(collection()/doc/text(), 2, 2))", "2 3", 3),
        ("some $d in /doc satisfies $d = 4", "true", 4),
        ("every $d in /doc satisfies $d < 2", "false", 2),
        ("/doc = 5", "true", 5),
        ("data((//doc/text())[1])", "1", 2),
    ] {
        let host = TestHost::with_documents(100);
        assert_eq!(
            (&*outcome(host.run(query)), host.taken.get()),
            (expected, documents),
            "{query}"
        );
    }
}

#[test]
fn an_element_in_the_result_is_written_before_it_is_complete() {
    let query = "declare function local:row($n) { <n>{ $n }</n> }; <all>{ (1 to 1000000000000) ! local:row(.) }</all>";
    let (module, mut xml) =
        (parse(query, &StaticOptions::default()).unwrap(), XmlSerializer::new());
    evaluate(&module, &TestHost::interrupting_after(1), &[], &mut xml).unwrap_err();
    assert!(xml.buffer().starts_with("<all><n>1</n><n>2</n>"));
}

#[test]
fn no_spelling_of_a_join_is_quadratic() {
    let prolog = "declare variable $d := document { <r>{ (1 to 2000) ! (<a id='{.}'/>, <b ref='{. * 2}'/>) }</r> };
                  declare function local:find($id) { $d/r/b[@ref = $id] };";
    for query in [
        "for $a in $d//a, $b in $d//b where $a/@id = $b/@ref return $b",
        "for $a in $d//a, $b in $d//b where $b/@ref > 0 and string($b/@ref) eq string($a/@id) return $b",
        "for $a in $d//a, $b in $d//b let $key := $b/@ref where $key = xs:integer($a/@id) return $b",
        "for $a in $d//a return for $b in $d//b where $b/@ref = $a/@id return $b",
        "for $a in $d//a return $d//b[@ref = $a/@id]",
        "let $all := $d//b for $a in $d//a return $all[@ref eq $a/@id]",
        "for $a in $d//a where some $b in $d//b satisfies $b/@ref = $a/@id return $a",
        "$d//a[@id = $d//b/@ref]",
        "$d//a[//b/@ref = @id]",
        "$d//a ! local:find(@id)",
        "for $a in 1 to 2000, $b in 1 to 2000 where $a = $b * 2 return $a",
    ] {
        // A loop within a loop would take millions of steps, and so about a thousand checks.
        let result = TestHost::interrupting_after(100).run(&format!("{prolog} count({query})"));
        assert_eq!(outcome(result), "1000", "{query}");
    }
}
