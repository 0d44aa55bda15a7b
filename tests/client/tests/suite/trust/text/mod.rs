//! Names and values stay text, in any encoding.
