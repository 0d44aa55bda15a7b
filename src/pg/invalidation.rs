//! Tells when what gt has read from the system catalogs may be out of date.

use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::mem::ManuallyDrop;

use gt_core::Result;
use pgrx::pg_sys::{self, Datum, Oid, SysCacheIdentifier as Cache};
use rustc_hash::FxHashSet;

use super::description;

// pgrx has no bindings for utils/inval.h.
unsafe extern "C-unwind" {
    fn AcceptInvalidationMessages();
    fn CacheInvalidateRelcacheByRelid(relation: Oid);
    fn CacheRegisterRelcacheCallback(callback: extern "C" fn(Datum, Oid), argument: Datum);
    fn CacheRegisterSyscacheCallback(
        cache: c_int,
        callback: extern "C" fn(Datum, c_int, u32),
        argument: Datum,
    );
}

thread_local! {
    static EPOCH: Cell<u64> = const { Cell::new(0) };
    static ROLES_EPOCH: Cell<u64> = const { Cell::new(0) };
    // Never dropped, since invalidations still arrive while the backend exits.
    static FOLLOWED: ManuallyDrop<RefCell<FxHashSet<Oid>>> = ManuallyDrop::default();
    /// Types and schemas, each as the cache and the hash by which PostgreSQL announces a change to it.
    static FOLLOWED_NAMES: ManuallyDrop<RefCell<FxHashSet<(c_int, u32)>>> = ManuallyDrop::default();
}

/// Catalogs that change so rarely that any change counts. Every new table adds a type, so those
/// are followed one by one.
const RARELY_CHANGED: [Cache::Type; 6] = [
    Cache::PROCOID,
    Cache::OPEROID,
    Cache::ENUMOID,
    Cache::COLLOID,
    Cache::CASTSOURCETARGET,
    Cache::TSCONFIGOID,
];

/// Changes when a followed relation or type, a schema, or anything in `RARELY_CHANGED` may have
/// changed. A rollback of such a change counts too.
pub fn catalog_epoch() -> u64 {
    // SAFETY: may be called anywhere in a transaction.
    unsafe { pg_sys::ffi::pg_guard_ffi_boundary(|| AcceptInvalidationMessages()) };
    EPOCH.get()
}

/// Changes when a role or its memberships may have changed, as far as [`catalog_epoch`] has heard.
pub fn roles_epoch() -> u64 {
    ROLES_EPOCH.get()
}

/// Reads again if the epoch changes meanwhile, as the result may mix two states of the catalogs.
/// Gives up after a few times, and then returns `false` with the last result.
pub(super) fn unless_invalidated<T>(read: impl Fn() -> Result<T>) -> Result<(T, bool)> {
    let mut attempts = 3;
    loop {
        let (epoch, result) = (EPOCH.get(), read()?);
        attempts -= 1;
        if EPOCH.get() == epoch || attempts == 0 {
            return Ok((result, EPOCH.get() == epoch));
        }
    }
}

/// Changes the epoch of all who follow the relation, as altering it would.
pub fn announce_change(relation: Oid) {
    // SAFETY: may be called anywhere in a transaction, for a relation that exists.
    unsafe {
        pg_sys::ffi::pg_guard_ffi_boundary(|| CacheInvalidateRelcacheByRelid(relation));
        pg_sys::CommandCounterIncrement();
    }
}

pub fn follow_relations(relations: impl IntoIterator<Item = Oid>) {
    FOLLOWED.with(|followed| followed.borrow_mut().extend(relations));
}

pub(super) fn follow_type(ty: Oid) {
    if ty.to_u32() < pg_sys::FirstNormalObjectId {
        return;
    }
    follow_name(Cache::TYPEOID, ty);
    // SAFETY: a catalog look-up.
    follow_relations(super::relation::valid(unsafe { pg_sys::get_typ_typrelid(ty) }));
}

pub(super) fn follow_schema(schema: Oid) {
    follow_name(Cache::NAMESPACEOID, schema);
}

fn follow_name(cache: Cache::Type, object: Oid) {
    let (cache, none) = (cache as c_int, Datum::null());
    // SAFETY: hashes a key of this cache, which is one OID.
    let hash = unsafe { pg_sys::GetSysCacheHashValue(cache, object.into(), none, none, none) };
    FOLLOWED_NAMES.with(|followed| followed.borrow_mut().insert((cache, hash)));
}

pub(super) fn is_followed(relation: Oid) -> bool {
    FOLLOWED.with(|followed| followed.try_borrow().map_or(true, |all| all.contains(&relation)))
}

pub fn install_callbacks() {
    extern "C" fn on_relation(_: Datum, relation: Oid) {
        if relation == pg_sys::InvalidOid {
            description::forget_all();
        } else if is_followed(relation) {
            description::forget(relation);
        } else {
            return;
        }
        EPOCH.set(EPOCH.get() + 1);
    }

    extern "C" fn on_object(_: Datum, _: c_int, _: u32) {
        EPOCH.set(EPOCH.get() + 1);
    }

    extern "C" fn on_role(_: Datum, _: c_int, _: u32) {
        ROLES_EPOCH.set(ROLES_EPOCH.get() + 1);
    }

    extern "C" fn on_name(_: Datum, cache: c_int, hash: u32) {
        let is_followed = hash == 0
            || FOLLOWED_NAMES
                .with(|all| all.try_borrow().map_or(true, |all| all.contains(&(cache, hash))));
        if is_followed {
            description::forget_all();
        }
        // Any schema may be on the search path of a statement.
        if is_followed || cache == Cache::NAMESPACEOID as c_int {
            EPOCH.set(EPOCH.get() + 1);
        }
    }

    // SAFETY: the callbacks neither fail nor call PostgreSQL.
    unsafe {
        CacheRegisterRelcacheCallback(on_relation, Datum::null());
        for cache in [Cache::TYPEOID, Cache::NAMESPACEOID] {
            CacheRegisterSyscacheCallback(cache as c_int, on_name, Datum::null());
        }
        for cache in [Cache::AUTHOID, Cache::AUTHMEMROLEMEM] {
            CacheRegisterSyscacheCallback(cache as c_int, on_role, Datum::null());
        }
        for cache in RARELY_CHANGED {
            CacheRegisterSyscacheCallback(cache as c_int, on_object, Datum::null());
        }
    }
}
