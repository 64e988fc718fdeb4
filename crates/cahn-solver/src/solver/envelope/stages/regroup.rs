//! Pairs up a graph's choices so that as few maxima as possible have to be computed.
//!
//! Pending sets differ mostly in which trades they forbid, so their lists of choices overlap. The two
//! choices found together in the most lists are merged first, and all those lists share the result.

use super::node::{Node, NodeId};

/// Fewer maxima than this have nothing to share.
const LEAST_MAXIMA: usize = 3;

/// A set of a small graph's nodes, with a bit for each.
type Set = u64;

/// A node of the old graph that is no maximum, or the maximum of two other groups.
struct Group {
    node: Node,
    /// The old nodes whose lists of choices hold this group, and no larger one with it.
    lists: Set,
    /// Its earliest choice. Choices were made smallest trade first, and that order settles ties.
    earliest: usize,
    /// Its number in the new graph.
    number: Option<NodeId>,
}

/// The same graph with its maxima regrouped. One too large or too simple to gain comes back as it is.
pub(super) fn regroup(nodes: Vec<Node>, entries: &mut [Option<NodeId>]) -> Vec<Node> {
    let maxima = nodes.iter().filter(|node| matches!(node, Node::Best(..)));
    if nodes.len() > Set::BITS as usize || maxima.count() < LEAST_MAXIMA {
        return nodes;
    }
    let mut groups = single_choices(&nodes, entries);
    while let Some((first, second)) = commonest_pair(&groups) {
        let lists = groups[first].lists & groups[second].lists;
        groups[first].lists &= !lists;
        groups[second].lists &= !lists;
        let node = Node::Best(first as NodeId, second as NodeId);
        groups.push(Group {
            node,
            lists,
            earliest: groups[first].earliest,
            number: None,
        });
    }
    let mut regrouped = Vec::with_capacity(nodes.len());
    for entry in entries.iter_mut().flatten() {
        *entry = emit(whole_list(&groups, *entry), &mut groups, &mut regrouped);
    }
    regrouped
}

/// A group for each node that is no maximum. Each entry, and each node after a trade or a penalty,
/// heads a list, and a maximum passes its lists on to both of its choices.
fn single_choices(nodes: &[Node], entries: &[Option<NodeId>]) -> Vec<Group> {
    let mut lists: Vec<Set> = vec![0; nodes.len()];
    for &entry in entries.iter().flatten() {
        lists[entry as usize] |= 1 << entry;
    }
    let mut groups = Vec::with_capacity(2 * nodes.len());
    for (index, &node) in nodes.iter().enumerate().rev() {
        if let Node::Best(first, second) = node {
            lists[first as usize] |= lists[index];
            lists[second as usize] |= lists[index];
        } else {
            for next in node.successors() {
                lists[next as usize] |= 1 << next;
            }
            groups.push(Group {
                node,
                lists: lists[index],
                earliest: index,
                number: None,
            });
        }
    }
    groups.reverse();
    groups
}

/// The two groups that share the most lists, the one with the earlier choice first.
fn commonest_pair(groups: &[Group]) -> Option<(usize, usize)> {
    let mut most = 0;
    let mut pair = None;
    for (first, group) in groups.iter().enumerate() {
        if group.lists.count_ones() <= most {
            continue;
        }
        for (second, other) in groups[..first].iter().enumerate() {
            let shared = group.lists & other.lists;
            if shared != 0 && shared.count_ones() > most {
                most = shared.count_ones();
                pair = Some((first, second));
            }
        }
    }
    let (first, second) = pair?;
    Some(if groups[first].earliest < groups[second].earliest {
        (first, second)
    } else {
        (second, first)
    })
}

/// The one group that is left in an old node's list.
fn whole_list(groups: &[Group], node: NodeId) -> usize {
    groups
        .iter()
        .take_while(|group| group.lists & (1 << node) == 0)
        .count()
}

/// Adds a group to the new graph, after all that it leads to.
fn emit(group: usize, groups: &mut [Group], graph: &mut Vec<Node>) -> NodeId {
    if let Some(number) = groups[group].number {
        return number;
    }
    let mut node = groups[group].node;
    let is_pair = matches!(node, Node::Best(..));
    for next in node.successors_mut() {
        // A pair names groups, and any other node still names nodes of the old graph.
        let next_group = if is_pair {
            *next as usize
        } else {
            whole_list(groups, *next)
        };
        *next = emit(next_group, groups, graph);
    }
    let number = graph.len() as NodeId;
    graph.push(node);
    groups[group].number = Some(number);
    number
}
