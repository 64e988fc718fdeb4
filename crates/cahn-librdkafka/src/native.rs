//! Strings, errors and owned pointers, as librdkafka's C interface passes them.

use std::ffi::{CStr, CString, c_char};
use std::fmt;
use std::ptr::NonNull;

use rdkafka::types::{RDKafkaErrorCode, RDKafkaRespErr};

/// A refusal by librdkafka or by a broker.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// Its kind.
    pub code: RDKafkaErrorCode,
    /// Its reason, in the words of whoever refused.
    pub reason: String,
}

impl Error {
    pub(crate) fn invalid_argument(reason: impl Into<String>) -> Self {
        Self {
            code: RDKafkaErrorCode::InvalidArgument,
            reason: reason.into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.reason)
    }
}

impl std::error::Error for Error {}

/// `Ok` if `code` says that nothing went wrong.
pub(crate) fn check(code: RDKafkaRespErr, reason: impl FnOnce() -> String) -> Result<(), Error> {
    match RDKafkaErrorCode::from(code) {
        RDKafkaErrorCode::NoError => Ok(()),
        code => Err(Error {
            code,
            reason: reason(),
        }),
    }
}

pub(crate) fn c_string(text: &str) -> Result<CString, Error> {
    CString::new(text).map_err(|_| Error::invalid_argument("a value holds a NUL character"))
}

/// Copies a string that librdkafka owns.
///
/// # Safety
///
/// `text` must be null, or point to a NUL-terminated string that lives throughout the call.
pub(crate) unsafe fn copy_string(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: It is not null, and the caller promises the rest.
    let text = unsafe { CStr::from_ptr(text) };
    text.to_string_lossy().into_owned()
}

/// Room for librdkafka to write the reason for an error.
pub(crate) struct ErrorBuffer([u8; Self::SIZE]);

impl ErrorBuffer {
    pub(crate) const SIZE: usize = 512;

    pub(crate) fn new() -> Self {
        Self([0; Self::SIZE])
    }

    pub(crate) fn as_mut_ptr(&mut self) -> *mut c_char {
        self.0.as_mut_ptr().cast()
    }

    pub(crate) fn text(&self) -> String {
        let text = CStr::from_bytes_until_nul(&self.0).unwrap_or_default();
        text.to_string_lossy().into_owned()
    }
}

/// An object of librdkafka's, which is destroyed when this is dropped.
pub(crate) struct Owned<T> {
    pointer: NonNull<T>,
    destroy: unsafe extern "C" fn(*mut T),
}

impl<T> Owned<T> {
    /// `None` if `pointer` is null.
    ///
    /// # Safety
    ///
    /// The caller must own the object, and `destroy` must be the function that releases it.
    pub(crate) unsafe fn new(
        pointer: *mut T,
        destroy: unsafe extern "C" fn(*mut T),
    ) -> Option<Self> {
        NonNull::new(pointer).map(|pointer| Self { pointer, destroy })
    }

    pub(crate) fn as_ptr(&self) -> *mut T {
        self.pointer.as_ptr()
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: `new` took sole ownership along with the matching destructor.
        unsafe { (self.destroy)(self.as_ptr()) }
    }
}
