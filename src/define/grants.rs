//! The owner of a view and the grants on it, to be given to the view that is made in its place.

use gt_core::{Result, quote};
use serde::{Deserialize, Serialize};

use crate::graph::Home;
use crate::pg::system::{oid_text, select};
use crate::pg::{self, SearchPath};

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Rights {
    owner: String,
    grants: Vec<Grant>,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Grant {
    /// `None` is PUBLIC.
    role: Option<String>,
    privilege: String,
    column: Option<String>,
    is_grantable: bool,
}

const RIGHTS: &str = "SELECT json_build_object('owner', pg_get_userbyid(relowner), 'grants', ARRAY(
        SELECT json_build_object('role', pg_get_userbyid(nullif(grantee, 0)), 'privilege', privilege_type,
            'column', attname, 'is_grantable', is_grantable)
        FROM (SELECT NULL, coalesce(relacl, acldefault('r', relowner))
            UNION ALL SELECT attname, attacl FROM pg_attribute WHERE attrelid = c.oid) AS lists (attname, acl),
            aclexplode(acl)))
    FROM pg_class c WHERE oid = $1::oid";

fn run(sql: &str) -> Result<()> {
    pg::execute(sql, &SearchPath::system())
}

impl Grant {
    fn grantee(&self) -> String {
        self.role.as_deref().map_or("PUBLIC".to_owned(), quote::delimited)
    }

    fn statement(&self, view: &str) -> String {
        let privilege = quote::delimited(&self.privilege.to_lowercase());
        let column = self.column.as_deref().map(|it| format!(" ({})", quote::identifier(it)));
        let option = if self.is_grantable { " WITH GRANT OPTION" } else { "" };
        format!(
            "GRANT {privilege}{} ON {view} TO {}{option}",
            column.unwrap_or_default(),
            self.grantee()
        )
    }
}

impl Rights {
    pub fn on(home: &Home, view: &str) -> Result<Option<Self>> {
        let Some(view) = pg::find_relation(home.oid, view)?.filter(|&it| pg::is_view(it)) else {
            return Ok(None);
        };
        Ok(pg::with_latest_snapshot(|| select(RIGHTS, &[oid_text(view)]))?.pop())
    }

    /// The owner grants them all. Where a role or a column is gone, a warning says what is lost.
    pub fn give_to(&self, home: &Home, view: &str) -> Result<()> {
        let Some(present) = Self::on(home, view)?.filter(|it| it != self) else { return Ok(()) };
        let name = home.qualify(view);
        let or_warn = |sql: String| {
            if let Err(error) = pg::attempt(|| run(&sql)) {
                let message = format!("a right on view {name} was not restored: {}", error.message);
                pg::warning(message, format!("It was: {sql}"));
            }
        };
        if present.owner != self.owner {
            or_warn(format!("ALTER VIEW {name} OWNER TO {}", quote::delimited(&self.owner)));
        }
        // Default privileges may have given what the old view did not have.
        let Some(present) = Self::on(home, view)? else { return Ok(()) };
        let is_owners =
            |it: &&Grant| present.owner != self.owner && it.role.as_ref() == Some(&present.owner);
        for unwanted in present.grants.iter().filter(|it| !is_owners(it)) {
            run(&format!("REVOKE ALL ON {name} FROM {}", unwanted.grantee()))?;
        }
        self.grants.iter().for_each(|grant| or_warn(grant.statement(&name)));
        Ok(())
    }
}
