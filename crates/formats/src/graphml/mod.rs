//! GraphML, in the dialects of yEd, Gephi, NetworkX, igraph, TinkerPop and Neo4j.

mod data;
mod keys;
mod read;
mod types;
mod write;

pub use read::open;
pub use write::write;

/// TinkerPop's keys for an element's type.
const NODE_TYPE: &str = "labelV";
const EDGE_TYPE: &str = "labelE";

/// How the names of an export's own keys start.
const OWN_PREFIX: &str = "gt.";
/// Goes before an attribute whose name would be taken for one of the other keys here.
const ESCAPE_PREFIX: &str = "gt.attribute.";
/// A JSON array of the attributes that are NULL although they have a default.
const NULLS: &str = "gt.null";
/// The edge at an edge's source or target. GraphML wants a node there, so a nearby one stands in.
const ENDS: [&str; 2] = ["gt.source", "gt.target"];
/// Marks an undirected edge among directed ones, since NetworkX refuses `directed="false"` there.
const UNDIRECTED: &str = "gt.undirected";
/// How the id of an export's key starts if its values are JSON text.
const JSON_KEY_PREFIX: &str = "json";
