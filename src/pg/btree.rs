//! The right end of a B-tree on one or two `bigint` columns, where growing ids all go.
//!
//! PostgreSQL descends the tree and writes a WAL record for each entry. Entries that are greater than
//! all others can instead be put on the last leaf together, under its lock, and logged as one image
//! of the page. That is all that is done here: no link and no inner page is touched, and a full leaf
//! is split by PostgreSQL's own insertion of the next entry.

use std::ffi::c_int;
use std::ptr::null;

use pgrx::pg_sys::{self, Buffer, ItemPointerData, Relation, ffi::pg_guard_ffi_boundary};

// pgrx has no bindings for access/nbtree.h and storage/predicate.h.
unsafe extern "C-unwind" {
    #[cfg(any(feature = "pg15", feature = "pg16"))]
    fn _bt_get_endpoint(index: Relation, level: u32, is_last: bool, _: pg_sys::Snapshot) -> Buffer;
    #[cfg(not(any(feature = "pg15", feature = "pg16")))]
    fn _bt_get_endpoint(index: Relation, level: u32, is_last: bool) -> Buffer;
    fn CheckForSerializableConflictIn(index: Relation, row: *const ItemPointerData, block: u32);
}

/// `BTPageOpaqueData`.
#[repr(C)]
struct PageLinks {
    previous: u32,
    next: u32,
    level: u32,
    flags: u16,
}

const NO_PAGE: u32 = 0;
const IS_LEAF: u16 = 1;

/// For fewer entries, a record each is less WAL than an image of their page.
pub const FEWEST_TO_APPEND: usize = 128;

/// With one column, the second number is 0.
pub type IndexKey = [i64; 2];

/// Laid out as an index tuple without NULLs, which for one column ends before the second number.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct IndexEntry {
    pub place: ItemPointerData,
    size: u16,
    pub key: IndexKey,
}

impl IndexEntry {
    pub fn new(key: IndexKey, columns: usize, place: ItemPointerData) -> Self {
        Self { place, size: entry_size(columns) as u16, key }
    }

    /// The index's own order, in which the row's place breaks a tie.
    pub fn order(&self) -> (IndexKey, u16, u16, u16) {
        let ItemPointerData { ip_blkid, ip_posid } = self.place;
        (self.key, ip_blkid.bi_hi, ip_blkid.bi_lo, ip_posid)
    }
}

fn entry_size(columns: usize) -> usize {
    size_of::<pg_sys::IndexTupleData>() + columns * size_of::<i64>()
}

/// Pinned and locked until it is released, here or by the abort after an error.
pub struct LastLeaf {
    index: Relation,
    buffer: Buffer,
    columns: usize,
}

impl LastLeaf {
    /// Runs `work` on the last leaf. `None` for an empty index, or one of another kind.
    ///
    /// # Safety
    /// The index is open, and its columns are never NULL.
    pub unsafe fn with<T>(
        index: Relation,
        may_write: bool,
        work: impl FnOnce(&Self) -> T,
    ) -> Option<T> {
        // SAFETY: the page is read only while it is locked, and is looked at again after the lock
        // has been let go.
        unsafe {
            let columns = ascending_bigint_columns(index)?;
            let buffer = pg_guard_ffi_boundary(|| {
                #[cfg(any(feature = "pg15", feature = "pg16"))]
                return _bt_get_endpoint(index, 0, true, std::ptr::null_mut());
                #[cfg(not(any(feature = "pg15", feature = "pg16")))]
                return _bt_get_endpoint(index, 0, true);
            });
            if buffer == pg_sys::InvalidBuffer as Buffer {
                return None;
            }
            if may_write {
                pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_UNLOCK as c_int);
                pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_EXCLUSIVE as c_int);
            }
            let leaf = Self { index, buffer, columns };
            let links = &*leaf.at::<PageLinks>(leaf.header().pd_special.into());
            let result = (links.next == NO_PAGE && links.flags & IS_LEAF != 0).then(|| work(&leaf));
            pg_sys::UnlockReleaseBuffer(buffer);
            result
        }
    }

    fn at<T>(&self, offset: usize) -> *const T {
        // SAFETY: the buffer is pinned, and offsets come from the page's own header.
        unsafe { pg_sys::BufferGetPage(self.buffer).add(offset).cast() }
    }

    fn header(&self) -> &pg_sys::PageHeaderData {
        // SAFETY: a page starts with its header.
        unsafe { &*self.at(0) }
    }

    /// The greatest key in the index, of a live row or not. `None` if the leaf is empty.
    pub fn last_key(&self) -> Option<IndexKey> {
        let last = usize::from(self.header().pd_lower) - size_of::<pg_sys::ItemIdData>();
        // SAFETY: the last leaf has no high key, so each item is an entry or a posting list. Both
        // have their key just after the header.
        (last >= size_of::<pg_sys::PageHeaderData>()).then(|| unsafe {
            let item = (*self.at::<pg_sys::ItemIdData>(last)).lp_off() as usize;
            let number = |column: usize| *self.at::<i64>(item + entry_size(column));
            [number(0), if self.columns == 2 { number(1) } else { 0 }]
        })
    }

    /// How many more entries the leaf can take.
    pub fn room(&self) -> usize {
        let free = usize::from(self.header().pd_upper - self.header().pd_lower);
        free / (entry_size(self.columns) + size_of::<pg_sys::ItemIdData>())
    }

    /// Adds the first of the entries, if that is safe and worth it, and returns their number.
    ///
    /// # Safety
    /// The leaf may be written. The entries are in order, and are those of new rows of the table.
    pub unsafe fn append(&self, entries: &[IndexEntry], is_unique: bool) -> usize {
        let mut entries = &entries[..entries.len().min(self.room())];
        if is_unique && let Some(at) = entries.windows(2).position(|it| it[0].key == it[1].key) {
            entries = &entries[..=at];
        }
        if entries.len() < FEWEST_TO_APPEND
            || self.last_key().is_none_or(|last| entries[0].key <= last)
        {
            return 0;
        }
        // SAFETY: the entries fit, and go onto a copy that replaces the page as it is logged.
        unsafe {
            let block = pg_sys::BufferGetBlockNumber(self.buffer);
            pg_guard_ffi_boundary(|| CheckForSerializableConflictIn(self.index, null(), block));
            let record = pg_sys::GenericXLogStart(self.index);
            let whole = pg_sys::GENERIC_XLOG_FULL_IMAGE as c_int;
            let page = pg_sys::GenericXLogRegisterBuffer(record, self.buffer, whole);
            let is_added = |entry: &&IndexEntry| {
                let (item, at_end) = (std::ptr::from_ref(*entry).cast_mut().cast(), 0);
                pg_sys::PageAddItemExtended(page, item, entry.size.into(), at_end, 0) != 0
            };
            let added = entries.iter().take_while(is_added).count();
            pg_sys::GenericXLogFinish(record);
            added
        }
    }
}

unsafe fn ascending_bigint_columns(index: Relation) -> Option<usize> {
    // SAFETY: an open index has an operator family, a type and options for each key column.
    unsafe {
        let (index, form) = (&*index, &*(*index).rd_index);
        let columns = form.indnkeyatts as usize;
        let is_plain = |column: usize| {
            *index.rd_opfamily.add(column) == pg_sys::INTEGER_BTREE_FAM_OID
                && *index.rd_opcintype.add(column) == pg_sys::INT8OID
                && *index.rd_indoption.add(column) == 0
        };
        ((*index.rd_rel).relam == pg_sys::BTREE_AM_OID
            && form.indnatts == form.indnkeyatts
            && columns <= 2
            && (0..columns).all(is_plain))
        .then_some(columns)
    }
}
