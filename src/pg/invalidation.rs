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
    /// The hashes by which PostgreSQL announces a change to them.
    static FOLLOWED_TYPES: ManuallyDrop<RefCell<FxHashSet<u32>>> = ManuallyDrop::default();
}

/// Catalogs that change so rarely that any change counts. Every new table adds a type, so those
/// are followed one by one.
const RARELY_CHANGED: [Cache::Type; 7] = [
    Cache::NAMESPACEOID,
    Cache::PROCOID,
    Cache::OPEROID,
    Cache::ENUMOID,
    Cache::COLLOID,
    Cache::CASTSOURCETARGET,
    Cache::TSCONFIGOID,
];

/// Changes when a followed relation or type, or anything in `RARELY_CHANGED`, may have changed. A
/// rollback of such a change counts too.
pub fn catalog_epoch() -> u64 {
    // SAFETY: may be called anywhere in a transaction.
    unsafe { pg_sys::ffi::pg_guard_ffi_boundary(|| AcceptInvalidationMessages()) };
    EPOCH.get()
}

pub fn follow_relations(relations: impl IntoIterator<Item = Oid>) {
    FOLLOWED.with(|followed| followed.borrow_mut().extend(relations));
}

pub(super) fn follow_type(ty: Oid) {
    if ty.to_u32() < pg_sys::FirstNormalObjectId {
        return;
    }
    // SAFETY: hashes a key of this cache, and looks the type up.
    let (hash, fields) = unsafe {
        let none = Datum::null();
        let hash =
            pg_sys::GetSysCacheHashValue(Cache::TYPEOID as c_int, ty.into(), none, none, none);
        (hash, pg_sys::get_typ_typrelid(ty))
    };
    FOLLOWED_TYPES.with(|followed| followed.borrow_mut().insert(hash));
    follow_relations(super::relation::valid(fields));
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

    extern "C" fn on_type(_: Datum, _: c_int, hash: u32) {
        let is_followed = |all: &FxHashSet<u32>| hash == 0 || all.contains(&hash);
        if FOLLOWED_TYPES.with(|all| all.try_borrow().map_or(true, |all| is_followed(&all))) {
            EPOCH.set(EPOCH.get() + 1);
        }
    }

    // SAFETY: the callbacks neither fail nor call PostgreSQL.
    unsafe {
        CacheRegisterRelcacheCallback(on_relation, Datum::null());
        CacheRegisterSyscacheCallback(Cache::TYPEOID as c_int, on_type, Datum::null());
        for cache in RARELY_CHANGED {
            CacheRegisterSyscacheCallback(cache as c_int, on_object, Datum::null());
        }
    }
}
