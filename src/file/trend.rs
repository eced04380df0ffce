//! Whether a sequence ever decreases, which decides whether it can be searched.

use crate::ValueType;

/// A decrease among the first so many values is not recorded, nor is the order of a sequence that is
/// no longer: reading them costs little. Most sequences therefore need no record.
pub(crate) const UNRECORDED_VALUES: u64 = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trend {
    Unknown,
    /// It never decreases. The file does not hold the [rank](ValueType::rank) of its last value,
    /// which a writer needs to go on.
    Rising {
        last: Option<u64>,
    },
    /// The value at this position is the first that is less than the one before.
    FallsAt(u64),
}

impl Trend {
    /// The trend of a sequence without values.
    pub(crate) const EMPTY: Self = Self::Rising { last: Some(0) };

    /// Follows the sequence over `keys`, of which the first is at `position`.
    pub(crate) fn follow(&mut self, value_type: ValueType, position: u64, keys: &[u64]) {
        let Self::Rising { last: Some(last) } = self else {
            return;
        };
        let mut falls = |rank| std::mem::replace(last, rank) > rank;
        let fall = match value_type.is_float() {
            true => keys.iter().position(|&key| falls(value_type.rank(key))),
            false => keys.iter().position(|&key| falls(key)),
        };
        if let Some(index) = fall {
            *self = Self::FallsAt(position + index as u64);
        }
    }

    /// What the catalog records of it in a sequence of `len` values: the position of the first
    /// decrease, or 0 if there is none.
    pub(crate) fn recorded(self, len: u64) -> Option<u64> {
        match self {
            Self::Rising { .. } if len > UNRECORDED_VALUES => Some(0),
            Self::FallsAt(position) if position >= UNRECORDED_VALUES => Some(position),
            _ => None,
        }
    }

    pub(super) fn from_recorded(position: u64) -> Self {
        match position {
            0 => Self::Rising { last: None },
            _ => Self::FallsAt(position),
        }
    }
}
