//! Mends one stripe in memory: wholly if that can be done, and otherwise as far as it goes.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use curvelrc::{Code, Plan};

use crate::model::mutex::lock;

/// A plan with more coefficients than this takes so much memory that threads must not each make one.
const LARGE_PLAN: usize = 1 << 17;

/// Most stripes of a set lack the same shards, and a few lack one more.
const KEPT_RESCUES: usize = 4;

/// Makes a stripe a codeword, and names the blocks that were wrong although they passed their
/// checksums, as after a fault in the memory of the machine that wrote them. Whether it is then
/// the right codeword is for the content hash to say.
pub fn mend(
    code: &Code,
    blocks: &mut [&mut [u8]],
    mut missing: Vec<usize>,
) -> curvelrc::Result<Vec<usize>> {
    fill(code, blocks, &missing)?;
    if code.verify(blocks)? {
        return Ok(Vec::new());
    }
    let before: Vec<Vec<u8>> = blocks.iter().map(|block| block.to_vec()).collect();
    let readable: Vec<_> = (0..)
        .zip(&before)
        .map(|(index, block)| (!missing.contains(&index)).then_some(block))
        .collect();
    if let Ok(wrong) = code.locate(&readable) {
        missing.extend(wrong);
        missing.sort_unstable();
        // If this is refused too, the data blocks stay as they are.
        let _ = code.reconstruct(blocks, &missing);
    }
    let (data, parity) = blocks.split_at_mut(code.data_shards());
    code.encode(data, parity)?;
    Ok((0..blocks.len())
        .filter(|&index| *blocks[index] != before[index])
        .collect())
}

/// Fills the missing blocks from the others.
pub fn fill(code: &Code, blocks: &mut [&mut [u8]], missing: &[usize]) -> curvelrc::Result<()> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    if missing.is_empty() {
        return Ok(());
    }
    let is_large = missing.len() * code.data_shards() > LARGE_PLAN;
    let _alone = is_large.then(|| lock(&ONE_AT_A_TIME));
    code.reconstruct(blocks, missing)
}

/// Fills the blocks that a plan wants, which ascend and are not among those that it reads.
pub fn run_plan(plan: &Plan, blocks: &mut [&mut [u8]]) -> curvelrc::Result<()> {
    let mut reads = Vec::new();
    let mut wanted = Vec::new();
    for (index, block) in blocks.iter_mut().enumerate() {
        if plan.reads().binary_search(&index).is_ok() {
            reads.push(&**block);
        } else if plan.wanted().binary_search(&index).is_ok() {
            wanted.push(&mut **block);
        }
    }
    plan.run(&reads, &mut wanted)
}

/// Saves what it can of stripes that have lost too much. A group with enough left still gives its
/// own blocks, whatever has become of the others.
pub struct Salvager<'a> {
    code: &'a Code,
    recent: Mutex<VecDeque<Arc<Rescue>>>,
}

/// What can be done when certain blocks are missing.
struct Rescue {
    missing: Vec<usize>,
    /// For the missing data blocks that the others determine, if there are any.
    plan: Option<Plan>,
    /// The rest of the missing data blocks.
    lost: Vec<usize>,
}

impl<'a> Salvager<'a> {
    pub fn new(code: &'a Code) -> Self {
        Self {
            code,
            recent: Mutex::default(),
        }
    }

    /// For a stripe that [`mend`] has given up. Fills each missing data block, with zeros if it
    /// cannot be recovered, and names those.
    pub fn salvage(
        &self,
        blocks: &mut [&mut [u8]],
        missing: &[usize],
    ) -> curvelrc::Result<Vec<usize>> {
        let rescue = self.rescue(missing)?;
        if let Some(plan) = &rescue.plan {
            run_plan(plan, blocks)?;
        }
        rescue.lost.iter().for_each(|&index| blocks[index].fill(0));
        Ok(rescue.lost.clone())
    }

    fn rescue(&self, missing: &[usize]) -> curvelrc::Result<Arc<Rescue>> {
        let mut recent = lock(&self.recent);
        if let Some(rescue) = recent.iter().find(|rescue| rescue.missing == missing) {
            return Ok(rescue.clone());
        }
        let code = self.code;
        let lost = undetermined(code, missing)?;
        let is_saved =
            |index: &usize| *index < code.data_shards() && lost.binary_search(index).is_err();
        let saved: Vec<usize> = missing.iter().copied().filter(is_saved).collect();
        let plan = (!saved.is_empty())
            .then(|| code.plan(&saved, missing))
            .transpose()?;
        let rescue = Arc::new(Rescue {
            missing: missing.into(),
            plan,
            lost,
        });
        recent.push_front(rescue.clone());
        recent.truncate(KEPT_RESCUES);
        Ok(rescue)
    }
}

/// The data shards that the shards outside `missing` do not determine, in ascending order.
///
/// Asking after each in turn takes minutes in a wide code, and one plan can tell them all. It is
/// allowed to read the missing data shards, but at a cost, so it reads as few as will complete the
/// data. Nothing is known of those few. So a shard is determined exactly if the plan makes it
/// without them, which shows when each of them holds a mark of its own and all else is zero.
fn undetermined(code: &Code, missing: &[usize]) -> curvelrc::Result<Vec<usize>> {
    let (missing_data, missing_parity) =
        missing.split_at(missing.partition_point(|&index| index < code.data_shards()));
    let mut costs = vec![0; code.shards()];
    missing_data.iter().for_each(|&index| costs[index] = 1);
    let data: Vec<usize> = (0..code.data_shards()).collect();
    let plan = code.plan_with_costs(&data, missing_parity, &costs)?;

    let unknown: Vec<usize> = (0..plan.reads().len())
        .filter(|&at| costs[plan.reads()[at]] > 0)
        .collect();
    let blank = vec![0; unknown.len() * code.granule()];
    let mut reads = vec![blank.clone(); plan.reads().len()];
    for (mark, &at) in unknown.iter().enumerate() {
        reads[at][mark * code.granule()] = 1;
    }
    let mut made = vec![blank.clone(); data.len()];
    plan.run(&reads, &mut made)?;
    Ok(data
        .into_iter()
        .filter(|&index| made[index] != blank)
        .collect())
}
