//! The comments that mark the types which gt inferred from a table, and which later tables may extend.
//! A user who defines such a type again without its comment has made it their own.

use gt_core::Type;

pub const INFERRED: &str = "Inferred from a table. Further imports may add to it.";
/// Its nodes stand in for those of a file that has not come yet.
pub const STAND_IN: &str = "Inferred from the ends of edges. Further imports may add to it.";

pub fn is_inferred(ty: &Type) -> bool {
    matches!(ty.comment.as_deref(), Some(INFERRED | STAND_IN))
}

pub fn is_stand_in(ty: &Type) -> bool {
    ty.comment.as_deref() == Some(STAND_IN)
}
