//! Errors, crashes, standbys and logical decoding.
