//! The two bitstreams.

/// The second is the first with more of everything. What it adds is empty or zero in the first, and
/// so changes nothing there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edition {
    /// `predict`
    First,
    /// `predict2`
    Second,
}

impl Edition {
    #[inline(always)]
    pub fn is_second(self) -> bool {
        self == Self::Second
    }

    #[inline(always)]
    pub fn pick<T>(self, first: T, second: T) -> T {
        if self.is_second() { second } else { first }
    }
}
