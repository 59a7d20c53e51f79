//! `stz._native`: what the Python files in `stz/` are built on. `stz/_native.pyi` has its types.
//!
//! | File | Job |
//! |---|---|
//! | `error`, `work` | exceptions and warnings; work without the GIL |
//! | `reading`, `archive`, `member` | opening and verifying; members and their content |
//! | `query`, `stream`, `batch` | what to look for; a search on its own thread; its rows |
//! | `pack`, `places` | writing; finding archives and objects |

mod archive;
mod batch;
mod error;
mod member;
mod pack;
mod places;
mod query;
mod reading;
mod stream;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        archive::Archive,
        batch::Batch,
        member::Member,
        pack::pack,
        places::{download, find, is_url, objects, shown},
        query::Query,
        reading::Reading,
        stream::Stream,
    };
}
