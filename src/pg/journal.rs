//! Bytes that a transaction appends to, and that go to a temporary file when they are many.

use std::ffi::c_int;
use std::ptr::null_mut;

use gt_core::{Error, Result};
use pgrx::pg_sys;

use super::transaction::TransactionScope;

const SEEK_SET: c_int = 0;
const MOST_IN_MEMORY: usize = 1 << 20;

/// It outlasts subtransactions. It must be dropped before a commit, and is of no use after an abort.
pub struct Journal {
    transaction: TransactionScope,
    /// NULL until it is needed.
    file: *mut pg_sys::BufFile,
    /// The number of bytes that come before `tail`.
    in_file: usize,
    tail: Vec<u8>,
}

impl Default for Journal {
    fn default() -> Self {
        let transaction = TransactionScope::outermost();
        Self { transaction, file: null_mut(), in_file: 0, tail: Vec::new() }
    }
}

impl Journal {
    pub fn len(&self) -> usize {
        self.in_file + self.tail.len()
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if self.tail.len() > MOST_IN_MEMORY {
            self.open_file();
            self.seek(self.in_file)?;
            // SAFETY: the file is open, and the bytes are only read.
            self.for_transaction(|| unsafe {
                pg_sys::BufFileWrite(
                    self.file,
                    self.tail.as_ptr().cast_mut().cast(),
                    self.tail.len(),
                );
            });
            self.in_file += std::mem::take(&mut self.tail).len();
        }
        self.tail.extend_from_slice(bytes);
        Ok(())
    }

    pub fn truncate(&mut self, length: usize) {
        self.in_file = self.in_file.min(length);
        self.tail.truncate(length - self.in_file);
    }

    /// The bytes must lie within what one call has appended.
    pub fn read(&self, start: usize, length: usize) -> Result<Vec<u8>> {
        if let Some(start) = start.checked_sub(self.in_file) {
            return self.tail.get(start..start + length).map(<[u8]>::to_vec).ok_or_else(too_short);
        }
        let mut bytes = vec![0; length];
        self.seek(start)?;
        // SAFETY: the file is open, and the buffer has room.
        let count = unsafe { pg_sys::BufFileRead(self.file, bytes.as_mut_ptr().cast(), length) };
        if count == length { Ok(bytes) } else { Err(too_short()) }
    }

    fn open_file(&mut self) {
        if self.file.is_null() {
            // SAFETY: may be called anywhere in a transaction.
            self.file = self.for_transaction(|| unsafe { pg_sys::BufFileCreateTemp(false) });
        }
    }

    fn seek(&self, offset: usize) -> Result<()> {
        // SAFETY: the file is open.
        let code = unsafe { pg_sys::BufFileSeek(self.file, 0, offset as _, SEEK_SET) };
        if code == 0 { Ok(()) } else { Err(too_short()) }
    }

    /// The file and the memory that `work` makes belong to the whole transaction.
    fn for_transaction<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: both globals are restored here, or by the abort after an error.
        unsafe {
            let inner = (pg_sys::CurrentResourceOwner, pg_sys::CurrentMemoryContext);
            pg_sys::CurrentResourceOwner = pg_sys::TopTransactionResourceOwner;
            pg_sys::CurrentMemoryContext = pg_sys::TopTransactionContext;
            let result = work();
            (pg_sys::CurrentResourceOwner, pg_sys::CurrentMemoryContext) = inner;
            result
        }
    }
}

fn too_short() -> Error {
    Error::internal("a temporary file is shorter than what was written")
}

impl Drop for Journal {
    fn drop(&mut self) {
        // Otherwise the end of the transaction closes it.
        if !self.file.is_null() && !std::thread::panicking() && self.transaction.is_open() {
            // SAFETY: the file is open, and is not used again.
            unsafe { pg_sys::BufFileClose(self.file) };
        }
    }
}
