//! Entity classes and queries, through EclipseLink.
