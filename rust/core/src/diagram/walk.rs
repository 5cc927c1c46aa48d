//! The structure function as a walk down a diagram, eight components at a step.

use super::{Diagram, FAILED, keep_plain};

const STRIDE: usize = 8;
/// Each row takes half a kilobyte.
const MOST_ROWS: usize = 4096;
const LOW_BITS: u64 = u64::from_le_bytes([0x7f; STRIDE]);
/// A product with this gathers the lowest bit of each byte in the highest byte.
const GATHER: u64 = 0x0102_0408_1020_4080;

/// The row of a system that has failed, which leads only to itself.
const FAILED_ROW: u16 = 1;
/// The steps between two looks for that row. Each may cost a branch that was not foreseen.
const LOOK_EVERY: usize = 8;

#[derive(Debug)]
pub(crate) struct Walk {
    /// For a node and the next components as bits, the row of the node that they lead to. After the
    /// last step, it is whether the system has failed.
    rows: Vec<[u16; 1 << STRIDE]>,
    /// The component at each level, unless that is its own number.
    order: Option<Vec<usize>>,
}

impl Walk {
    pub(super) fn new(diagram: &Diagram) -> Option<Self> {
        let (mut rows, mut slots) = (Vec::new(), vec![diagram.root, FAILED]);
        for (step, levels) in diagram.levels.chunks(STRIDE).enumerate() {
            let (first_later, is_last) =
                (rows.len() + slots.len(), (step + 1) * STRIDE >= diagram.levels.len());
            if first_later > MOST_ROWS {
                return None;
            }
            let (mut later, mut row_of) = (Vec::new(), vec![None; diagram.width()]);
            row_of[FAILED] = Some(FAILED_ROW);
            for slot in slots {
                let mut ends = [slot; 1 << STRIDE];
                for (bit, level) in levels.iter().enumerate() {
                    for bits in 0..1 << bit {
                        [ends[bits], ends[bits + (1 << bit)]] =
                            diagram.successors(level, ends[bits]);
                    }
                }
                rows.push(std::array::from_fn(|bits| match ends[bits % (1 << levels.len())] {
                    end if is_last => u16::from(diagram.fails[end]),
                    end => *row_of[end].get_or_insert_with(|| {
                        later.push(end);
                        (first_later + later.len() - 1) as u16
                    }),
                }));
            }
            slots = later;
        }
        let order: Vec<usize> = diagram.levels.iter().map(|level| level.component).collect();
        Some(Self { rows, order: (!order.is_sorted()).then_some(order) })
    }

    /// Its rows, if it reads the components in their own order.
    pub fn rows_in_order(&self) -> Option<&[[u16; 1 << STRIDE]]> {
        self.order.is_none().then_some(&self.rows)
    }

    /// Whether the system fails, where a component has failed unless its flag is 0, or for
    /// `is_dual` if it is.
    #[inline(always)]
    pub fn fails(&self, flags: &[u8], is_dual: bool) -> bool {
        let flipped = if is_dual { u8::MAX } else { 0 };
        let step = |row: u16, bits: u8| self.rows[usize::from(row)][usize::from(bits ^ flipped)];
        if let Some(order) = &self.order {
            return in_order(order, flags, step) != 0;
        }
        let (whole, rest) = flags.as_chunks::<STRIDE>();
        let mut row = 0;
        for (done, flags) in (1..).zip(whole) {
            row = step(row, packed(flags));
            if done % LOOK_EVERY == 0 {
                keep_plain();
                if row == FAILED_ROW {
                    return true;
                }
            }
            keep_plain();
        }
        0 != match flags.last_chunk() {
            _ if rest.is_empty() => row,
            Some(last) => step(row, packed(last) >> (STRIDE - rest.len())),
            None => {
                step(row, rest.iter().rev().fold(0, |bits, &flag| 2 * bits + u8::from(flag != 0)))
            }
        }
    }
}

#[inline(never)]
fn in_order(order: &[usize], flags: &[u8], step: impl Fn(u16, u8) -> u16) -> u16 {
    let bits = |order: &[usize]| {
        order.iter().rev().fold(0, |bits, &index| 2 * bits + u8::from(flags[index] != 0))
    };
    order.chunks(STRIDE).fold(0, |row, order| step(row, bits(order)))
}

/// A bit for each flag that is not 0.
#[inline(always)]
pub(super) fn packed(flags: &[u8; STRIDE]) -> u8 {
    let bytes = u64::from_le_bytes(*flags);
    let highest = (((bytes & LOW_BITS) + LOW_BITS) | bytes) & !LOW_BITS;
    ((highest >> 7).wrapping_mul(GATHER) >> 56) as u8
}
