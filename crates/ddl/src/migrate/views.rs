//! The writable views of types with supertypes, and of column edges.

use gt_core::Name;
use gt_core::quote::literal;

use super::Migrator;
use crate::layout::View;
use crate::names;
use crate::text::{join, literals};

const OPTIONS: &str = "WITH (security_invoker = true)";

/// A setting that carries a relation's grants, within the transaction, to the one that succeeds it.
fn grants_setting(view: &str) -> String {
    let hex = join(view.bytes().map(|byte| format!("{byte:02x}")), "");
    literal(&format!("gt_migration.{}", names::object("grants", &hex)))
}

fn select_items(view: &View) -> impl Iterator<Item = String> {
    view.columns.values().map(|column| column.value.clone())
}

impl Migrator<'_> {
    /// Whether the view can be replaced in place, which spares what depends on it.
    pub(super) fn keeps_view(&self, name: &str) -> bool {
        let [Some(old), Some(new)] = [self.old, self.new].map(|side| side.layout.views.get(name))
        else {
            return false;
        };
        if old.edges.iter().any(|edge| self.is_displaced(Some(edge))) {
            return false;
        }
        // What points at a placeholder is missing from both, so only the same view will do.
        if new.edges.iter().any(|edge| self.has_unknown_end(edge)) {
            let function = names::object("write", name);
            let mut pairs = old.columns.values().zip(new.columns.values());
            return old.columns.keys().eq(new.columns.keys())
                && old.from == new.from
                && pairs.all(|(a, b)| a.value == b.value && a.stored.ty == b.stored.ty)
                && self.old.layout.functions.get(&function)
                    == self.new.layout.functions.get(&function);
        }
        old.columns.iter().all(|(name, old)| {
            let new = new.columns.get(name).map(|new| &new.stored);
            new.is_some_and(|new| new.ty == old.stored.ty && new.edge == old.stored.edge)
        })
    }

    fn had_relation(&self, key: &str) -> bool {
        self.old.layout.tables.contains_key(key) || self.old.layout.views.contains_key(key)
    }

    pub(super) fn drop_views(&mut self) {
        for (name, view) in &self.new.layout.views {
            if self.had_relation(name) && !self.keeps_view(name) {
                self.save_grants(name, &view.about, literals(view.columns.keys()));
            }
        }
        for (key, table) in &self.new.layout.tables {
            if self.had_relation(key)
                && !self.old.layout.tables.contains_key(key)
                && table.name == *key
            {
                self.save_grants(key, &table.about, literals(table.columns.keys()));
            }
        }
        for (name, view) in &self.old.layout.views {
            if !self.keeps_view(name) {
                let defaults = view.columns.values().filter(|c| c.stored.default.is_some());
                self.migration.locks += 4 + defaults.count();
                self.run(&view.about, format!("DROP VIEW IF EXISTS {}", self.qualified(name)));
            }
        }
    }

    pub(super) fn define_views(&mut self) {
        for (key, view) in &self.new.layout.views {
            let name = self.qualified(key);
            let old = self.old.layout.views.get(key).filter(|_| self.keeps_view(key));
            match old {
                None => self.create_view(key, view),
                Some(old) if old.from != view.from || select_items(old).ne(select_items(view)) => {
                    self.replace_view(key, view);
                }
                Some(_) => {}
            }
            for (column, new) in &view.columns {
                let old = old.and_then(|old| old.columns.get(column)?.stored.default.as_ref());
                if old != new.stored.default.as_ref() {
                    self.set_default(&format!("VIEW {name}"), column, &new.stored);
                }
            }
            let comment = old.and_then(|old| old.comment.as_deref());
            self.comment(&view.about, &format!("VIEW {name}"), comment, view.comment.as_deref());
        }
    }

    fn create_view(&mut self, key: &str, view: &View) {
        let (name, items) = (self.qualified(key), join(select_items(view), ", "));
        let sql = format!("CREATE VIEW {name} {OPTIONS} AS\nSELECT {items}\nFROM {}", view.from);
        self.run_locking(2, &view.about, sql);
        if self.had_relation(key) {
            self.restore_grants(key, &view.about);
        }
    }

    pub(super) fn restore_grants(&mut self, key: &str, about: &Name) {
        let body = format!("BEGIN EXECUTE current_setting({}); END", grants_setting(key));
        self.run_plpgsql(about, &body);
    }

    /// A view in place takes new columns only at its end, so their order is the catalog's to say.
    fn replace_view(&mut self, key: &str, view: &View) {
        self.migration.locks += 2;
        let name = self.qualified(key);
        let body = format!(
            "BEGIN
  EXECUTE {} || (
    SELECT string_agg(c.item, ', ' ORDER BY a.attnum, c.n)
    FROM ROWS FROM (unnest(ARRAY[{}]), unnest(ARRAY[{}])) WITH ORDINALITY c (name, item, n)
      LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = to_regclass({}) AND a.attname = c.name
  ) || {};
END",
            literal(&format!("CREATE OR REPLACE VIEW {name} {OPTIONS} AS SELECT ")),
            literals(view.columns.keys()),
            literals(select_items(view)),
            literal(&name),
            literal(&format!(" FROM {}", view.from))
        );
        self.run_plpgsql(&view.about, &body);
    }

    /// Notes the grants on the table or view whose name a new one is about to take.
    fn save_grants(&mut self, key: &str, about: &Name, columns: String) {
        let name = literal(&self.qualified(key));
        let body = format!(
            "BEGIN
  PERFORM set_config({}, coalesce(string_agg(format('GRANT %s %s ON %s TO %s %s;',
      g.privilege_type, o.columns, {name},
      CASE g.grantee WHEN 0 THEN 'PUBLIC' ELSE quote_ident(pg_get_userbyid(g.grantee)) END,
      CASE WHEN g.is_grantable THEN 'WITH GRANT OPTION' END), ' '), ''), true)
  FROM (
    SELECT relacl, '' FROM pg_catalog.pg_class WHERE oid = to_regclass({name})
    UNION ALL
    SELECT attacl, format('(%I)', attname) FROM pg_catalog.pg_attribute
    WHERE attrelid = to_regclass({name}) AND attname IN ({columns})
  ) o (acl, columns), aclexplode(o.acl) g;
END",
            grants_setting(key)
        );
        self.run_plpgsql(about, &body);
    }
}
