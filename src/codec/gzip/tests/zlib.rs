//! The real zlib as a writer of test files. No safe binding offers all of its settings.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::mem::MaybeUninit;

use libz_sys::{Z_BUF_ERROR, Z_DEFLATED, Z_FINISH, Z_OK, Z_STREAM_END, z_stream};

#[derive(Clone, Copy, Debug)]
pub struct Zlib {
    pub level: c_int,
    pub window: c_int,
    pub memory: c_int,
    pub strategy: c_int,
    /// The flush that follows each `step` bytes.
    pub flush: c_int,
    pub step: usize,
}

impl Zlib {
    pub fn level(level: c_int) -> Self {
        Self { level, window: 15, memory: 8, strategy: 0, flush: 0, step: 8192 }
    }

    pub fn gzip(self, text: &[u8]) -> Vec<u8> {
        const GZIP: c_int = 16;
        let Self { level, window, memory, strategy, flush, step } = self;
        let mut out = vec![0; 2 * text.len() + 16 * (text.len() / step) + 1024];
        let mut stream = MaybeUninit::<z_stream>::zeroed();
        let stream = stream.as_mut_ptr();
        // SAFETY: zlib takes a zeroed stream, which does not move and is reached only through this
        // pointer. It reads `text` and writes `out` within the lengths given, and both outlive it.
        let len = unsafe {
            let (version, size) = (libz_sys::zlibVersion(), size_of::<z_stream>() as c_int);
            let status = libz_sys::deflateInit2_(
                stream,
                level,
                Z_DEFLATED,
                GZIP + window,
                memory,
                strategy,
                version,
                size,
            );
            assert_eq!(status, Z_OK);
            ((*stream).next_out, (*stream).avail_out) = (out.as_mut_ptr(), out.len() as _);
            for chunk in text.chunks(step) {
                ((*stream).next_in, (*stream).avail_in) =
                    (chunk.as_ptr().cast_mut(), chunk.len() as _);
                assert!(matches!(libz_sys::deflate(stream, flush), Z_OK | Z_BUF_ERROR));
                assert!((*stream).avail_in == 0);
            }
            assert_eq!(libz_sys::deflate(stream, Z_FINISH), Z_STREAM_END);
            let len = (*stream).total_out as usize;
            libz_sys::deflateEnd(stream);
            len
        };
        out.truncate(len);
        out
    }
}
