//! Deciding from the descriptions which rows of a merge's inputs are united, joined or dropped.

use std::collections::BTreeSet;

use super::joining::Joined;
use super::merge::{ListMerge, MergeOptions};
use super::renumber::{Axes, Axis, IdSet, Keys, RowOrder, check_memory};
use crate::error::check_argument;
use crate::store::progress::Progress;
use crate::{EntryInfo, Error, Result};

/// What the descriptions say of an axis.
#[derive(Clone, Default)]
struct Role {
    /// The axes that its graphs and indexes refer to.
    targets: BTreeSet<usize>,
    is_graph: bool,
    /// Whether any entry refers to it, and whether an index that is no companion does.
    is_target: bool,
    holds_documents: bool,
}

impl Role {
    /// Companions with a target, such as the term ids of each document, do not make documents unite.
    fn unites(&self, axis: &Axis) -> bool {
        self.is_graph || axis.root().holds_links() || !self.targets.is_empty() && !self.is_target
    }
}

/// The axes of `entries`, with the new ids of their rows. There are so many `inputs`.
pub(super) fn axes<'a>(
    entries: &'a [Joined<'a>],
    inputs: usize,
    options: &MergeOptions,
    progress: &mut Progress,
) -> Result<Axes<'a>> {
    let mut axes = Axes::of(entries);
    let roles = roles(&axes);
    let drops = drop_rows(&mut axes, &roles, inputs, options)?;
    let mut memory = 0u64;
    for (axis, role) in axes.all.iter_mut().zip(&roles) {
        let is_alone = axis.new_ids.len() == 1;
        let refers = |keys: &&Joined| keys.info.description().target.is_some();
        if let Some(keys) = axis.keys().find(refers).filter(|_| drops || !is_alone) {
            let reason = "it holds keys that refer to an entry, and so would change";
            return Err(refuse(keys, reason));
        }
        if is_alone {
            continue;
        }
        (axis.members.iter()).try_for_each(|member| member.check_description())?;
        if !is_united(axis, role, options.lists)? {
            let is_dropped = |input: usize, id| axis.new_ids[input].dropped.contains(id);
            axis.keys()
                .try_for_each(|keys| keys.check_keys(&is_dropped))?;
            continue;
        }
        let all_keys = Vec::from_iter(axis.keys());
        match all_keys[..] {
            [] if role.holds_documents && !role.is_graph => {
                let reason = "it has a target and no keys, so its lists would be united, but an index refers to them as documents, which are joined";
                return Err(refuse(axis.root(), reason));
            }
            [] => {
                axis.order = RowOrder::ById;
                axis.number_by_id();
            }
            [keys] => {
                let keys = Keys::open(keys, progress)?;
                let numbered = axis.new_ids.iter().filter(|_| role.is_target);
                let tables = numbered.map(|ids| ids.len.saturating_mul(4));
                memory = tables
                    .chain([keys.sort_bytes])
                    .fold(memory, u64::saturating_add);
                check_memory(memory, options.memory)?;
                axis.order = RowOrder::ByKey(keys);
                if role.is_target {
                    axis.number_by_key(progress)?;
                }
            }
            [_, second, ..] => {
                return Err(refuse(
                    second,
                    "its lists have other keys too, and can be united by only one",
                ));
            }
        }
    }
    for (number, role) in roles.iter().enumerate() {
        let is_index = role.targets.iter().any(|&it| !axes.all[it].is_united());
        axes.all[number].must_agree = is_index && !role.is_graph && axes.all[number].is_united();
    }
    Ok(axes)
}

fn roles(axes: &Axes) -> Vec<Role> {
    let mut roles = vec![Role::default(); axes.all.len()];
    for (number, axis) in axes.all.iter().enumerate() {
        for (index, member) in axis.members.iter().enumerate() {
            let Some(target) = axes.target_of(member) else {
                continue;
            };
            roles[target].is_target = true;
            if member.holds_links() {
                roles[number].targets.insert(target);
                roles[number].is_graph |= target == number;
                roles[target].holds_documents |= index == 0 && target != number;
            }
        }
    }
    roles
}

fn is_united(axis: &Axis, role: &Role, lists: Option<ListMerge>) -> Result<bool> {
    let root = axis.root();
    if role.unites(axis) || role.is_target || !root.info.is_lists() {
        return Ok(role.unites(axis));
    }
    let parts = root.parts.iter().map(|(_, part)| part.info());
    let may_be_either = parts.clone().all(EntryInfo::is_sorted)
        && parts.clone().filter(|info| info.list_count() > 0).count() > 1
        && parts.clone().any(|info| info.value_count() > 0);
    match lists {
        None if may_be_either => Err(Error::AmbiguousMerge {
            entry: root.info.name().into(),
        }),
        _ => Ok(lists == Some(ListMerge::Unite)),
    }
}

/// Gives the dropped ids to the axis that the graph or index refers to, or else to the only one.
/// Returns whether there are any.
fn drop_rows(
    axes: &mut Axes,
    roles: &[Role],
    inputs: usize,
    options: &MergeOptions,
) -> Result<bool> {
    let Some(dropped) = &options.dropped else {
        return Ok(false);
    };
    let reason = "the ids to drop must be given for each input, even if there are none";
    check_argument(dropped.len() == inputs, reason)?;
    if dropped.iter().all(Vec::is_empty) {
        return Ok(false);
    }
    let uniting = (axes.all.iter().zip(roles)).filter(|(axis, role)| role.unites(axis));
    let mut targets = BTreeSet::from_iter(uniting.flat_map(|(_, role)| role.targets.clone()));
    if targets.is_empty() && options.lists != Some(ListMerge::Unite) {
        targets.extend(0..axes.all.len());
    }
    let axis = (targets.first().filter(|_| targets.len() == 1))
        .map(|&number| &mut axes.all[number])
        .filter(|axis| axis.new_ids.len() == inputs)
        .ok_or(Error::InvalidArgument(
            "the descriptions do not say what the ids to drop count: all inputs need one target of a graph or an index, or else be one table; describe what the lists refer to",
        ))?;
    for (input, (ids, dropped)) in axis.new_ids.iter_mut().zip(dropped).enumerate() {
        let len = ids.len;
        if let Some(&id) = dropped.iter().find(|&&id| id >= len) {
            return Err(Error::CannotDrop { input, id, len });
        }
        ids.dropped = IdSet::new(dropped.clone());
    }
    axis.number_in_turn();
    Ok(true)
}

fn refuse(entry: &Joined, reason: &'static str) -> Error {
    Error::CannotMerge {
        entry: entry.info.name().into(),
        reason,
    }
}
