//! The layout of a dictionary file.
