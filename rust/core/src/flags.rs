//! One sample of failed components, read where it lies.

#[derive(Clone, Copy)]
pub(crate) struct Flags<'a> {
    pub bytes: &'a [u8],
    /// Whether a component has failed if its byte is 0, as a dual's has. Otherwise, unless it is.
    pub is_negated: bool,
}

impl<'a> Flags<'a> {
    pub fn new(failed: &'a [bool]) -> Self {
        Self { bytes: bytemuck::cast_slice(failed), is_negated: false }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.bytes.len()
    }

    /// Whether a component with this byte has failed.
    #[inline(always)]
    pub fn read(self, byte: u8) -> bool {
        (byte != 0) != self.is_negated
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> bool {
        self.read(self.bytes[index])
    }

    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = bool> {
        self.bytes.iter().map(move |&byte| self.read(byte))
    }
}
