//! No source causes a panic or overflows the stack, and large honest ones pass.

use gt_core::SqlState;
use gt_lang::catalog::NoTables;
use gt_lang::{check, remove};

use crate::{BASE, cases, define, extend, manual_blocks};

/// xorshift, so that every run tries the same sources.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 % bound as u64) as usize
    }
}

#[test]
fn mutated_sources_are_refused_or_stored_faithfully() {
    let stored = extend("").unwrap().definitions;
    let pattern =
        |it| format!("pattern P {{ match (p:Person), (q:Person), (c:Course) return {it} }}");
    let mut corpus: Vec<_> = cases(include_str!("data/expressions.txt")).map(pattern).collect();
    corpus.extend(cases(include_str!("data/wrong.txt")));
    corpus.extend([BASE.to_owned(), manual_blocks("gt").concat()]);
    corpus.push(format!("[{}]", manual_blocks("json").join(",")));
    let split = |text: &String| -> Vec<String> {
        text.split_inclusive(|c: char| !c.is_alphanumeric()).map(str::to_owned).collect()
    };
    let corpus: Vec<_> = corpus.iter().map(split).collect();
    let odd = ["é", "'", "\"", "\\", "$", "/*", "--", "\n", "\0", ".", "(", "[", "{", "\u{a0}", ""];

    let (mut random, mut accepted) = (Random(0x9e37_79b9_7f4a_7c15), 0);
    for _ in 0..6_000 {
        let mut pieces = corpus[random.below(corpus.len())].clone();
        for _ in 0..=random.below(2) {
            let (at, donor) = (random.below(pieces.len()), &corpus[random.below(corpus.len())]);
            match random.below(4) {
                0 => pieces[at] = donor[random.below(donor.len())].clone(),
                1 => pieces[at] += odd[random.below(odd.len())],
                2 => pieces[at].clear(),
                _ => pieces[at] = pieces[random.below(pieces.len())].clone(),
            }
        }
        let source = pieces.concat();
        match define(&stored, &source) {
            Ok(revision) => {
                accepted += 1;
                let definitions = &revision.definitions;
                assert_eq!(check(definitions).unwrap().rules, revision.model.rules, "{source}");
                let name = &definitions[random.below(definitions.len())].name.spelled;
                assert!(remove(definitions, name, true, &NoTables).is_ok(), "{name} from {source}");
            }
            Err(error) => assert_ne!(error.code, SqlState::INTERNAL_ERROR, "{source}"),
        }
    }
    assert!(accepted > 100, "only {accepted} sources reached the end of the checker");
}

#[test]
fn depth_is_bounded() {
    let condition = |text| format!("rule R {{ match (p:Person) where {text} }}");
    let program = |text| format!("program P {{ {text} }}");
    let effects = |text| format!("dpo rule R {{ match (p:Person) {text} }}");
    type Wrap<'a> = &'a dyn Fn(String) -> String;
    let shapes: [(Wrap, &str, &str, &str, usize); 14] = [
        (&condition, "exists { (p) where ", "true", " }", 45),
        (&effects, "foreach { match (p) ", "delete p", " }", 95),
        (&program, "not ", "Enrol", "", 95),
        (&program, "if skip then ", "Enrol", " end", 95),
        (&program, "for m in Enrol do ", "Enrol(s: m.s)", " end", 95),
        (&condition, "(", "true", ")", 95),
        (&condition, "not ", "true", "", 95),
        (&condition, "f(", "1", ")", 95),
        (&condition, "case when true then ", "1", " end", 95),
        (&condition, "array[", "1", "]", 95),
        (&condition, "", "1", " + 1", 245),
        (&condition, "", "1", "::int", 245),
        (&program, "(skip; ", "Enrol", ")", 95),
        (&program, "", "Enrol", "?", 245),
    ];
    for (wrap, open, core, close, allowed) in shapes {
        let nest =
            |depth| extend(&wrap(format!("{}{core}{}", open.repeat(depth), close.repeat(depth))));
        assert!(nest(allowed).is_ok(), "{open}{core}{close}");
        assert_eq!(nest(20_000).unwrap_err().code, SqlState::STATEMENT_TOO_COMPLEX);
    }
    assert!(extend(&condition("true".to_owned() + &" or false".repeat(5_000))).is_ok());
}

#[test]
fn size_is_bounded_well_above_real_use() {
    let chain = |length| format!("rule R {{ match (){} }}", "-[:follows]->()".repeat(length));
    assert!(extend(&chain(249)).is_ok());
    assert_eq!(extend(&chain(250)).unwrap_err().code, SqlState::PROGRAM_LIMIT_EXCEEDED);

    let pair = |i| format!("node N{i} extends Root {{ a{i} int }} edge e{i}: N{i} -> Root\n");
    let wide = define(&[], &((0..1_200).map(pair).collect::<String>() + "node Root")).unwrap();
    assert_eq!(wide.model.metamodel.types.len(), 2_401);

    let deep: String = (0..5_000).map(|i| format!("node N{i} extends N{}\n", i + 1)).collect();
    assert_eq!(define(&[], &deep).unwrap_err().code, SqlState::PROGRAM_LIMIT_EXCEEDED);
}
