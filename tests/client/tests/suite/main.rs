//! All tests through a client, in one binary because each binary costs a link.

mod contract;
mod differential;
mod docs;
mod release;
mod scale;
mod trust;
mod workloads;
