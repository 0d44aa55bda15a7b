//! A temporary file of PostgreSQL's, so that `temp_tablespaces` and `temp_file_limit` hold for it.

use std::ffi::c_int;
use std::ptr::null_mut;

use gt_core::{Error, Result};
use pgrx::pg_sys;

use super::memory::Context;

const SEEK_SET: c_int = 0;

/// Blocks of bytes, which are all written before any is read.
pub struct ScratchFile {
    /// NULL until the first block.
    file: *mut pg_sys::BufFile,
    lengths: Vec<usize>,
    /// The file outlasts the statements and subtransactions in which blocks are written.
    owner: pg_sys::ResourceOwner,
    memory: Option<Context>,
}

impl ScratchFile {
    pub fn new() -> Self {
        // SAFETY: reads a global.
        let owner = unsafe { pg_sys::CurrentResourceOwner };
        Self { file: null_mut(), lengths: Vec::new(), owner, memory: None }
    }

    pub fn is_empty(&self) -> bool {
        self.lengths.is_empty()
    }

    pub fn append(&mut self, block: &[u8]) {
        // SAFETY: the file is open, and the block is only read. An abort restores the resource owner.
        self.memory.get_or_insert_with(Context::new).keep(|| unsafe {
            if self.file.is_null() {
                let inner = std::ptr::replace(&raw mut pg_sys::CurrentResourceOwner, self.owner);
                self.file = pg_sys::BufFileCreateTemp(false);
                pg_sys::CurrentResourceOwner = inner;
            }
            pg_sys::BufFileWrite(self.file, block.as_ptr().cast_mut().cast(), block.len());
        });
        self.lengths.push(block.len());
    }

    pub fn read(&self, visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut block = Vec::new();
        for (number, &length) in self.lengths.iter().enumerate() {
            block.resize(length, 0);
            // SAFETY: a file with blocks is open, and the buffer has room for the block.
            let is_read = unsafe {
                (number > 0 || pg_sys::BufFileSeek(self.file, 0, 0, SEEK_SET) == 0)
                    && pg_sys::BufFileRead(self.file, block.as_mut_ptr().cast(), length) == length
            };
            if !is_read {
                return Err(Error::internal("a temporary file is shorter than what was written"));
            }
            visit(&block)?;
        }
        Ok(())
    }
}

impl Drop for ScratchFile {
    fn drop(&mut self) {
        // After an error, the abort closes it.
        if !self.file.is_null() && !std::thread::panicking() {
            // SAFETY: the file is open, and its memory is freed only after this.
            unsafe { pg_sys::BufFileClose(self.file) };
        }
    }
}
