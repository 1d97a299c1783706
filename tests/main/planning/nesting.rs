//! Random predicates within predicates, on every kind of axis, that keep to the shop's shape.

use startwig::Strategy;
use startwig_harness::engines::Engine;
use startwig_harness::random::Random;

use super::{outcome, query, shop};

const QUERIES_PER_ENGINE: usize = 150;
const LONGEST_QUERY: usize = 400;

/// The name of an element, or `@` and that of an attribute.
type Name = &'static str;

fn children(name: Name) -> &'static [Name] {
    match name {
        "shop" => &["product", "product", "box"],
        "box" => &["product"],
        "product" => &["name", "price", "stock", "tag", "note", "colour", "@id", "@kind", "@maker"],
        "note" => &["b"],
        _ => &[],
    }
}

fn parent(name: Name) -> Option<Name> {
    ["shop", "product", "note"].into_iter().find(|parent| children(parent).contains(&name))
}

fn comparison(name: Name) -> &'static str {
    match name {
        "tag" => " = 'iron'",
        "stock" => " = 4",
        "price" => " > 10",
        "@kind" => " = 'tool'",
        "@maker" => " = collection('MAKERS')//maker[trade = 'iron']/@id",
        _ => "",
    }
}

struct Writer {
    random: Random,
    variables: Vec<(String, Name)>,
}

impl Writer {
    fn step(&mut self, from: Name) -> (String, Name) {
        let mut steps = Vec::new();
        if !children(from).is_empty() {
            steps.extend([(); 3].map(|()| ("", self.random.pick(children(from)))));
        }
        if let Some(parent) = parent(from) {
            steps.extend([("parent::", parent), ("ancestor::", parent), ("ancestor::", "shop")]);
            let axes = ["following-sibling::", "preceding-sibling::", "ancestor-or-self::"];
            steps.extend((!from.starts_with('@')).then(|| (self.random.pick(&axes), from)));
        }
        let (axis, name) = self.random.pick(&steps);
        (format!("{axis}{name}"), name)
    }

    fn path(&mut self, mut name: Name, depth: u32) -> (String, Name) {
        let mut steps = Vec::new();
        for _ in 0..self.random.pick(&[1, 1, 2]) {
            let (mut step, to) = self.step(name);
            name = to;
            if self.random.chance(0.08) {
                step += self.random.pick(&["[1]", "[2]", "[last()]"]);
            }
            while depth > 0 && self.random.chance(0.55) {
                step += &format!("[{}]", self.condition(name, depth - 1));
            }
            steps.push(step);
        }
        (steps.join("/"), name)
    }

    /// A path from the focus, or from a variable.
    fn operand(&mut self, focus: Name, depth: u32) -> (String, Name) {
        if self.variables.is_empty() || self.random.chance(0.75) {
            return self.path(focus, depth);
        }
        let (variable, from) = self.variables[self.random.below(self.variables.len())].clone();
        let (path, name) = self.path(from, depth);
        (format!("{variable}/{path}"), name)
    }

    fn condition(&mut self, focus: Name, depth: u32) -> String {
        match self.random.below(10) {
            0..=2 => format!("not({})", self.condition(focus, depth)),
            3 if depth > 0 => {
                let [a, b] = [(); 2].map(|()| self.condition(focus, depth - 1));
                format!("({a} {} {b})", self.random.pick(&["and", "or"]))
            }
            4 | 5 => {
                let (path, _) = self.operand(focus, depth);
                format!("count({path}) {}", self.random.pick(&["= 1", "= 2", "> 1", "< 2", "< 3"]))
            }
            6 if depth > 0 => {
                let ((path, name), variable) = (self.operand(focus, depth), format!("$q{depth}"));
                self.variables.push((variable.clone(), name));
                let test = self.condition(name, depth - 1);
                self.variables.pop();
                let quantifier = self.random.pick(&["some", "every"]);
                format!("({quantifier} {variable} in {path} satisfies {variable}[{test}])")
            }
            _ => {
                let (path, name) = self.operand(focus, depth);
                path + comparison(name)
            }
        }
    }

    fn query(&mut self) -> String {
        let start = self.random.pick(&["//", "/shop/product/", "/shop/product/"]);
        let name = self.random.pick(&["tag", "name"]);
        let (source, name) = match self.random.chance(0.4) {
            true => (self.random.pick(&["//product", "/shop/product"]).to_owned(), "product"),
            false => (format!("{start}{name}"), name),
        };
        self.variables.clear();
        if self.random.chance(0.3) {
            return format!("{source}[{}]/string()", self.condition(name, 2));
        }
        self.variables.push(("$x".to_owned(), name));
        let (path, found) = self.path(name, 2);
        let test = self.condition(found, 1);
        match self.random.below(3) {
            0 => format!("for $x in {source} return count($x/{path})"),
            1 => format!(
                "for $x in {source} return <t>{{for $y in $x/{path} return count($y[{test}])}}</t>"
            ),
            _ => format!("for $x in {source}, $y in $x/{path} where $y[{test}] return $x || $y"),
        }
    }
}

#[test]
fn nested_predicates_give_what_walking_gives() {
    for (seed, engine) in (0..).zip(Engine::ALL) {
        let mut writer = Writer { random: Random::new(seed), variables: Vec::new() };
        shop(engine, |store| {
            let texts = std::iter::repeat_with(|| writer.query());
            let mut answered = 0;
            for text in texts.filter(|text| text.len() <= LONGEST_QUERY).take(QUERIES_PER_ENGINE) {
                let walked = outcome(store, query(&text).strategy(Strategy::Walk));
                assert_eq!(outcome(store, query(&text)), walked, "{text}\non {engine}");
                answered += usize::from(walked.is_ok_and(|answer| !answer.is_empty()));
            }
            assert!(answered > QUERIES_PER_ENGINE / 2, "only {answered} queries have an answer");
        });
    }
}
