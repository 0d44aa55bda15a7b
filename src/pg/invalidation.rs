//! Tells when what gt has read from the system catalogs may be out of date.

use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::mem::ManuallyDrop;

use pgrx::pg_sys::{self, Datum, Oid, SysCacheIdentifier as Cache};
use rustc_hash::FxHashSet;

// pgrx has no bindings for utils/inval.h.
unsafe extern "C-unwind" {
    fn AcceptInvalidationMessages();
    fn CacheRegisterRelcacheCallback(callback: extern "C" fn(Datum, Oid), argument: Datum);
    fn CacheRegisterSyscacheCallback(
        cache: c_int,
        callback: extern "C" fn(Datum, c_int, u32),
        argument: Datum,
    );
}

thread_local! {
    static EPOCH: Cell<u64> = const { Cell::new(0) };
    // Never dropped, since invalidations still arrive while the backend exits.
    static FOLLOWED: ManuallyDrop<RefCell<FxHashSet<Oid>>> = ManuallyDrop::default();
}

/// Changes when a followed relation, or any schema, function or operator, may have changed. A
/// rollback of such a change counts too.
pub fn catalog_epoch() -> u64 {
    // SAFETY: may be called anywhere in a transaction.
    unsafe { pg_sys::ffi::pg_guard_ffi_boundary(|| AcceptInvalidationMessages()) };
    EPOCH.get()
}

pub fn follow_relations(relations: impl IntoIterator<Item = Oid>) {
    FOLLOWED.with(|followed| followed.borrow_mut().extend(relations));
}

pub(super) fn is_followed(relation: Oid) -> bool {
    FOLLOWED.with(|followed| followed.try_borrow().map_or(true, |all| all.contains(&relation)))
}

pub fn install_callbacks() {
    extern "C" fn on_relation(_: Datum, relation: Oid) {
        if is_followed(relation) || relation == pg_sys::InvalidOid {
            EPOCH.set(EPOCH.get() + 1);
        }
    }

    extern "C" fn on_object(_: Datum, _: c_int, _: u32) {
        EPOCH.set(EPOCH.get() + 1);
    }

    // SAFETY: the callbacks neither fail nor call PostgreSQL.
    unsafe {
        CacheRegisterRelcacheCallback(on_relation, Datum::null());
        for cache in [Cache::NAMESPACEOID, Cache::PROCOID, Cache::OPEROID] {
            CacheRegisterSyscacheCallback(cache as c_int, on_object, Datum::null());
        }
    }
}
