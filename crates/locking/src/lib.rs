//! The row locks under which rules can be applied side by side, with the result of a serial order.
//!
//! A call locks each element of its match: `FOR SHARE` if it only reads it, and exclusively if it
//! changes it. That protects all that is there. But `forbid (p)-[:wants]->()` also relies on what is
//! not there, and an edge that does not exist has no row to lock. So the row of `p` stands for its
//! *incidence*: the set of `wants` edges that start at it. Whoever reads an incidence and whoever
//! changes it must lock that row in ways that conflict.
//!
//! One exclusive lock between the two is enough, and the graph's rules as a whole decide who takes it:
//!
//! | The rules that read the incidence | Its readers | Its writers |
//! |---|---|---|
//! | all change the element or the incidence too, or there are none | are exclusive anyway | share the row |
//! | include one that changes neither | share the row, if they change neither | are exclusive |
//!
//! Two more things reach past the match. A pattern that reads the nodes at the far ends of an
//! incidence locks those, if some rule can change what it reads of them. And a deletion locks all that
//! goes with it, and the other ends of the edges that go.
//!
//! A worker may have a million jobs, though, while each job has one worker. At such a *hub* the parts
//! are swapped: a pattern that reads the jobs locks only the worker, exclusively, and whoever changes
//! a job shares its worker.
//!
//! What reaches further is an [`Obstacle`], and such a rule takes the graph's lock. So does every call
//! that is not of one named rule, which is why only the named rules matter here.
//!
//! Invariants: this crate reads only the core. All connections derive the same [`Conflicts`] from the
//! same definitions, for it depends on no role and no setting.

#![deny(clippy::wildcard_enum_match_arm)]

mod adopted;
mod conflicts;
mod incidence;
mod locker;
mod obstacle;
mod plan;
mod reads;
mod usage;
mod writes;

pub use adopted::Tables;
pub use conflicts::Conflicts;
pub use locker::{Locker, Outcome, Row};
pub use obstacle::Obstacle;
pub use plan::LockPlan;
pub use writes::Write;
