//! Reading floats and booleans. They are decoded as keys and then converted, so that the decoders are
//! not compiled again for each of those types.

use super::data::BlockData;
use super::scratch::Scratch;
use crate::block::format::decimals::Decimals;
use crate::fault::Fault;
use crate::{Value, ValueType};

impl BlockData<'_> {
    /// Replaces `keys` that were read from the block with those of its values. They differ only
    /// where floats are stored as decimals.
    #[inline]
    pub(crate) fn restore(&self, value_type: ValueType, keys: &mut [u64]) -> Result<(), Fault> {
        match value_type.is_float() {
            true => self.restore_floats(value_type, keys),
            false => Ok(()),
        }
    }

    fn restore_floats(&self, value_type: ValueType, keys: &mut [u64]) -> Result<(), Fault> {
        if let Some(decimals) = Decimals::parse(self.header)? {
            self.cpu.run(
                #[inline(always)]
                || decimals.restore(value_type, keys),
            );
        }
        Ok(())
    }

    /// Fills `values` with what `read` gives as keys.
    pub(super) fn convert<T: Value>(
        &self,
        values: &mut [T],
        read: impl FnOnce(&mut [u64]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut scratch = Scratch::take();
        let keys = scratch.first_mut(values.len());
        read(keys)?;
        self.convert_keys(keys, values)
    }

    /// Appends to `values` what `append` gives as keys.
    pub(super) fn convert_onto<T: Value>(
        &self,
        values: &mut Vec<T>,
        append: impl FnOnce(&mut Vec<u64>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (mut keys, start) = (Scratch::take(), values.len());
        keys.clear();
        append(&mut keys)?;
        values.resize(start + keys.len(), T::default());
        self.convert_keys(&mut keys, &mut values[start..])
    }

    fn convert_keys<T: Value>(&self, keys: &mut [u64], values: &mut [T]) -> Result<(), Fault> {
        self.restore(T::VALUE_TYPE, keys)?;
        self.cpu.run(
            #[inline(always)]
            || (values.iter_mut().zip(keys)).for_each(|(value, key)| *value = T::from_key(*key)),
        );
        Ok(())
    }
}
