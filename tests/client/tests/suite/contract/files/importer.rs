//! A graph that a test imports small files into, and looks at in a few words.

use std::cell::Cell;

use gt_tests::{TestDb, describe, literal};

use super::bytea;

/// Each node by its name or else by its id, and each edge by its ends.
const ELEMENTS: &str = "
    WITH e AS (SELECT *, nullif(jsonb_strip_nulls(attrs) - 'name' - 'file_id', '{}') AS rest FROM gt_elements()),
    node AS (SELECT *, coalesce(attrs ->> 'name', attrs ->> 'file_id', id::text) AS name FROM e WHERE kind <> 'edge')
    SELECT concat(type, ' ', name, ' ' || rest::text) FROM node WHERE $nodes
    UNION ALL
    SELECT concat(e.type, ' ', source.name, '>', target.name, ' ' || e.rest::text)
    FROM e JOIN node source ON source.id = e.src JOIN node target ON target.id = e.trg WHERE NOT $nodes";

pub struct Importer {
    pub db: TestDb,
    graphs: Cell<u32>,
}

impl Importer {
    pub fn new() -> Self {
        Self { db: TestDb::new(), graphs: Cell::new(0) }
    }

    /// Goes on in a new graph, which has these types if there are any.
    pub fn fresh(&self, types: &str) -> &Self {
        let graph = format!("g{}", self.graphs.replace(self.graphs.get() + 1));
        self.db.run(&format!("CREATE SCHEMA {graph}; SET search_path = {graph}, public"));
        if !types.is_empty() {
            self.db.run(&format!("SELECT gt_define({}, '{graph}')", literal(types)));
        }
        self.db.take_notices();
        self
    }

    /// `ty` is for `gt_import_csv`. Either it or `options` may be empty.
    fn call(ty: &str, file: &str, options: &str) -> String {
        let options = if options.is_empty() { "NULL".to_owned() } else { literal(options) };
        match ty {
            "" => format!("SELECT gt_import({}, options => {options})", literal(file)),
            _ => format!(
                "SELECT gt_import_csv({}, {}, options => {options})",
                literal(ty),
                literal(file)
            ),
        }
    }

    #[track_caller]
    pub fn with(&self, ty: &str, file: &str, options: &str) -> &Self {
        self.db.run(&Self::call(ty, file, options));
        self
    }

    #[track_caller]
    pub fn file(&self, file: &str) -> &Self {
        self.with("", file, "")
    }

    #[track_caller]
    pub fn rows(&self, ty: &str, file: &str) -> &Self {
        self.with(ty, file, "")
    }

    #[track_caller]
    pub fn files(&self, files: &[(&str, &str)], options: &str) -> &Self {
        let (names, contents): (Vec<_>, Vec<_>) =
            files.iter().map(|it| (literal(it.0), bytea(it.1.as_bytes()))).unzip();
        let (names, contents) = (names.join(", "), contents.join(", "));
        self.db.run(&format!(
            "SELECT gt_import_files(ARRAY[{names}], ARRAY[{contents}], options => {})",
            literal(options)
        ));
        self
    }

    /// The call must fail, with this text in its code, message or hint.
    #[track_caller]
    pub fn refuses(&self, ty: &str, file: &str, options: &str, expected: &str) -> &Self {
        let error = self.db.error(&Self::call(ty, file, options));
        let text = format!("{} {}", describe(&error), error.hint().unwrap_or_default());
        assert!(text.contains(expected), "{file}\n{text}");
        self
    }

    /// Some notice since the last look must have this text.
    #[track_caller]
    pub fn said(&self, expected: &str) -> &Self {
        let notices = self.notices();
        assert!(notices.iter().any(|it| it.contains(expected)), "{notices:?}");
        self
    }

    pub fn notices(&self) -> Vec<String> {
        self.db.take_notices().iter().map(|it| it.message().to_owned()).collect()
    }

    fn elements(&self, are_nodes: bool) -> String {
        let mut lines = self.db.rows(&ELEMENTS.replace("$nodes", &are_nodes.to_string()));
        lines.sort();
        lines.join("; ").replace('"', "")
    }

    #[track_caller]
    pub fn has_nodes(&self, expected: &str) -> &Self {
        assert_eq!(self.elements(true), expected);
        self
    }

    #[track_caller]
    pub fn has_edges(&self, expected: &str) -> &Self {
        assert_eq!(self.elements(false), expected);
        self
    }

    #[track_caller]
    pub fn gives(&self, query: &str, expected: &str) -> &Self {
        assert_eq!(self.db.rows(query).join("; "), expected);
        self
    }
}
