//! Segments that are independent to the last digit, by regeneration.
//!
//! Some working components in a row, a *regeneration*, wipe out the past. By Harris's inequality
//! one happens with at least its own chance, whatever else is known to have survived. So sweeps
//! from any two states agree after a *margin* in which the chance of none is far below a unit in
//! the last place, and a segment needs only a burn-in of one margin and one cut.

use super::{Extent, Layout, Pass};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{LANES, Number, Vector, array_of};
use crate::probability::Component;

/// The most that may be remembered across a margin.
const MEMORY: f64 = 1e-17;
/// The longest segment that is worth sweeping in order to repeat it.
const LONGEST_REPEATED: usize = 10_000_000;

/// Writes chances from a position on in each lane.
type Fill<'a> = &'a dyn Fn(&[isize; LANES], &mut [Component<Vector>]) -> Result<()>;

/// The chances of the steps that make a regeneration.
#[derive(Clone, Copy)]
pub(crate) struct Regenerations<'a> {
    pub fill: Fill<'a>,
    /// It multiplies [`MEMORY`].
    pub caution: f64,
}

impl Layout {
    /// Segments that forget, looking back and perhaps also ahead. A line that remembers
    /// too long is one segment, and such a ring has no layout.
    pub fn forgetting(
        extent: &Extent,
        regenerations: Regenerations,
        pass: Pass,
        context: &Context,
    ) -> Result<Option<Self>> {
        let Extent { n, reach, operations, .. } = *extent;
        context.admit(
            Cost { steps: 0.0, operations: n as f64 * operations, values: 0.0 },
            Price::FLOAT,
            1,
            "use fewer components",
        )?;
        let whole = (!extent.ring).then_some(Self { groups: 1, lanes: 1, own: n, burn_in: 0 });
        // The joints depend on the margin and the margin on the joints, so a guess comes first.
        let own = n.div_ceil(LANES).next_multiple_of(extent.grain);
        let mut layout = Self { groups: 1, lanes: LANES, own, burn_in: 0 };
        for _ in 0..4 {
            let mut longest = 0;
            for first in (0..n).step_by(LANES * layout.own) {
                let last = (n - 1 - first) / layout.own;
                let starts = array_of(|lane| first + lane.min(last) * layout.own);
                let ends =
                    pass.both_ways.then(|| (starts.map(|start| n.min(start + layout.own)), true));
                for (joints, ahead) in [(starts, false)].into_iter().chain(ends) {
                    let Some(margin) = margin(extent, regenerations, &joints, ahead, context)?
                    else {
                        return Ok(whole);
                    };
                    longest = margin.max(longest);
                    context.spend(Vector::work(LANES * (margin + 32)))?;
                }
            }
            let next = Self::new(extent, reach + longest, pass);
            if next.own == layout.own {
                return Ok(Some(next));
            }
            if layout.burn_in > 0 && longest <= layout.own.max(2 * layout.burn_in) {
                return Ok(Some(Self { burn_in: next.burn_in, ..layout }));
            }
            layout = next;
        }
        Ok(whole)
    }

    /// Lone segments of a long system that is the same all along, so that all are alike but for
    /// the first and the last.
    pub fn repeating(
        extent: &Extent,
        regenerations: Regenerations,
        context: &Context,
    ) -> Result<Option<Self>> {
        let nearby = Extent { n: LONGEST_REPEATED.min(extent.n / 8), ring: true, ..*extent };
        Ok(margin(&nearby, regenerations, &[extent.n / 2; LANES], false, context)?.map(|margin| {
            let burn_in = extent.reach + margin;
            Self { groups: extent.n.div_ceil(burn_in + 1), lanes: 1, own: burn_in + 1, burn_in }
        }))
    }

    /// Whether a ring is so short that a burn-in meets the far end of its own segment's cuts. Only
    /// two failures at once can tell, so the result stands if failure is rare enough.
    pub fn is_sound(&self, extent: &Extent, unreliability: f64) -> bool {
        !extent.ring || 2 * self.burn_in + extent.reach <= extent.n || unreliability < MEMORY
    }
}

/// The longest margin that any of the `joints` needs, behind it or `ahead`, if there is room for
/// it.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn margin(
    extent: &Extent,
    Regenerations { fill, caution }: Regenerations,
    joints: &[usize; LANES],
    ahead: bool,
    context: &Context,
) -> Result<Option<usize>> {
    const PIECE: usize = 32;
    let room = if extent.ring { extent.n } else { extent.n / 2 }.saturating_sub(extent.reach);
    let Some(regeneration) = extent.regeneration else { return Ok(None) };
    let mut remembered = Vector::splat(&caution.recip());
    let (mut so_far, mut left) = (Component::<Vector>::working(), regeneration);
    let mut piece = [so_far; PIECE];
    for done in (0..room).step_by(PIECE) {
        let distance = (extent.reach + done) as isize;
        let shift = if ahead { distance } else { -distance - PIECE as isize };
        fill(&joints.map(|joint| joint as isize + shift), &mut piece)?;
        for offset in 0..PIECE.min(room - done) {
            let here = &piece[if ahead { offset } else { PIECE - 1 - offset }];
            so_far.q.add_product(&so_far.p, &here.q);
            so_far.p = so_far.p.times(&here.p);
            left -= 1;
            if left > 0 {
                continue;
            }
            let mut remembers = 0;
            for (lane, past) in remembered.0.iter_mut().enumerate() {
                let matters = *past > MEMORY * so_far.p.0[lane];
                *past = if matters { *past * so_far.q.0[lane] } else { 0.0 };
                remembers |= past.to_bits();
            }
            if remembers == 0 {
                return Ok(Some(done + offset + 1));
            }
            (so_far, left) = (Component::working(), regeneration);
        }
        // What has hardly begun to forget by now is not worth reading to the end.
        if done > 1000.max(room / 16) && remembered.0.iter().any(|past| past * caution > 0.5) {
            break;
        }
        context.spend((LANES * PIECE) as u64)?;
    }
    Ok(None)
}
