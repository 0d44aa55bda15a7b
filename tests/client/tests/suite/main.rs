//! All tests through a client, in one binary because each binary costs a link.

mod workloads;
