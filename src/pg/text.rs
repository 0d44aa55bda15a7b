//! Text between the database's encoding and Rust's UTF-8.

use std::ffi::{CStr, c_char, c_int};

use gt_core::{Error, Result, SqlState};
use pgrx::pg_sys;

pub const UTF8: c_int = pg_sys::pg_enc::PG_UTF8 as c_int;

/// PostgreSQL allocates no more than this at once.
const MAX_BYTES: usize = (1 << 30) - 64;

pub fn from_server(bytes: &[u8]) -> String {
    with_utf8(bytes, str::to_owned)
}

/// Shows text of the database's encoding, without a copy where that is possible.
pub fn with_utf8<T>(bytes: &[u8], read: impl FnOnce(&str) -> T) -> T {
    if bytes.is_ascii() {
        return read(&String::from_utf8_lossy(bytes));
    }
    let source = bytes.as_ptr().cast::<c_char>();
    // SAFETY: the result is either the source itself or a new NUL-terminated string.
    unsafe {
        let converted = pg_sys::pg_server_to_any(source, bytes.len() as c_int, UTF8);
        if std::ptr::eq(converted, source) {
            return read(&String::from_utf8_lossy(bytes));
        }
        let result = read(&CStr::from_ptr(converted).to_string_lossy());
        pg_sys::pfree(converted.cast());
        result
    }
}

/// # Safety
/// The pointer is NULL or points at a NUL-terminated string.
pub unsafe fn from_c(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| from_server(unsafe { CStr::from_ptr(text) }.to_bytes()))
}

fn require_storable(text: &str) -> Result<()> {
    if text.contains('\0') {
        let message = "text cannot contain the character U+0000";
        return Err(Error::new(SqlState::CHARACTER_NOT_IN_REPERTOIRE, message));
    }
    if text.len() > MAX_BYTES {
        return Err(Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, "a text value would exceed 1 GB"));
    }
    Ok(())
}

/// A `text` datum in the current memory context.
pub fn to_text(text: &str) -> Result<pg_sys::Datum> {
    require_storable(text)?;
    // SAFETY: each function reads only the bytes that it is told of, or a C string.
    Ok(pg_sys::Datum::from(unsafe {
        if text.is_ascii() || pg_sys::GetDatabaseEncoding() == UTF8 {
            pg_sys::cstring_to_text_with_len(text.as_ptr().cast(), text.len() as c_int)
        } else {
            pg_sys::cstring_to_text(to_c(text)?)
        }
    }))
}

/// A NUL-terminated copy in the current memory context.
pub fn to_c(text: &str) -> Result<*mut c_char> {
    require_storable(text)?;
    // SAFETY: both functions read only the bytes that they are told of, and allocate their result.
    unsafe {
        let copy = pg_sys::pnstrdup(text.as_ptr().cast(), text.len());
        Ok(if text.is_ascii() {
            copy
        } else {
            pg_sys::pg_any_to_server(copy, text.len() as c_int, UTF8)
        })
    }
}

/// For messages, where a character that the database cannot hold must not hide the real error.
pub fn to_c_lossy(text: &str) -> *mut c_char {
    // SAFETY: reads a global that is set at connection start.
    let is_utf8 = unsafe { pg_sys::GetDatabaseEncoding() } == UTF8;
    let is_kept = |c: char| c != '\0' && (is_utf8 || c.is_ascii() || fits_database(c));
    let text: String = text.chars().map(|c| if is_kept(c) { c } else { '?' }).collect();
    to_c(&text).unwrap_or(c"(too long to show)".as_ptr().cast_mut())
}

fn fits_database(character: char) -> bool {
    let mut source = [0; 4];
    let length = character.encode_utf8(&mut source).len() as c_int;
    let mut target = [0u8; 32];
    // SAFETY: the target has room for one converted character, and `noError` is set.
    unsafe {
        let encoding = pg_sys::GetDatabaseEncoding();
        let conversion = pg_sys::FindDefaultConversionProc(UTF8, encoding);
        conversion == pg_sys::InvalidOid
            || length
                == pg_sys::pg_do_encoding_conversion_buf(
                    conversion,
                    UTF8,
                    encoding,
                    source.as_mut_ptr(),
                    length,
                    target.as_mut_ptr(),
                    target.len() as c_int,
                    true,
                )
    }
}
