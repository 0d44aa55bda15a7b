//! What a revision takes from the model before it.

use std::rc::Rc;

use gt_core::Result;
use gt_lang::catalog::{Catalog, TableInfo};
use gt_lang::{Accept, Checked, Definition, check_stored, revise};

const STORED: [&str; 4] = [
    "node N { v int }",
    "dpo rule A { match (n:N) delete n }",
    "program Both { A; B }",
    "rule B { match (n:N) set n.v = 1 }",
];

struct After(Option<Checked>);

impl Catalog for After {
    fn schema(&self) -> &str {
        ""
    }

    fn table(&self, _: Option<&str>, _: &str) -> Result<Option<TableInfo>> {
        Ok(None)
    }

    fn table_names(&self, _: Option<&str>) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn is_taken(&self, _: &str) -> bool {
        false
    }

    fn earlier(&self) -> Option<&Checked> {
        self.0.as_ref()
    }
}

/// The names of the rules that are not checked again. The model must be as it is without reuse.
fn reused(source: &str) -> Vec<String> {
    let stored = STORED.map(|it| Definition::from_source(it).unwrap());
    let earlier = check_stored(&stored, &After(None)).unwrap();
    let [plain, model] = [None, Some(earlier.clone())]
        .map(|it| revise(&stored, source, Accept::Anything, &After(it)).unwrap().model);
    assert_eq!(format!("{model:?}"), format!("{plain:?}"));
    let kept =
        model.rules.iter().filter(|rule| earlier.rules.iter().any(|it| Rc::ptr_eq(it, rule)));
    kept.map(|rule| rule.name.to_string()).collect()
}

#[test]
fn only_what_a_source_can_affect_is_checked_again() {
    assert_eq!(reused("pattern C { match (n:N) }"), ["A", "B"]);
    assert_eq!(reused("rule A { match (n:N) set n.v = 2 }"), ["B"]);
    assert_eq!(reused("edge e: N -> N"), [""; 0]);
    assert_eq!(reused("node N { v bigint }"), [""; 0]);
}

#[test]
fn an_edited_source_is_parsed_again() {
    let mut stored = STORED.map(|it| Definition::from_source(it).unwrap());
    let earlier = check_stored(&stored, &After(None)).unwrap();
    stored[0].source = "node N { w int }".to_owned();
    assert_eq!(check_stored(&stored, &After(Some(earlier))).unwrap().broken.len(), 2);
}
