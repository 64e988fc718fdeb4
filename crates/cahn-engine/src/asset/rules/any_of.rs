//! A rule that is written as the paper's constraints are: a list of conditions, one of which holds.

use cahn_solver::problem::Relation;

use super::compiler::{Compiler, check_periods};
use super::pattern::{Literal, Test};
use crate::asset::config::ConditionConfig;
use crate::asset::error::AssetError;
use crate::asset::trade::Trade;

pub(super) fn any_of(
    compiler: &mut Compiler<'_>,
    conditions: &[ConditionConfig],
) -> Result<(), AssetError> {
    let Some(earliest) = conditions.iter().map(|condition| condition.offset).min() else {
        let fault = "there are no conditions; give at least one";
        return Err(AssetError::new("conditions", fault));
    };
    let mut literals = Vec::with_capacity(conditions.len());
    for (index, condition) in conditions.iter().enumerate() {
        let literal = literal(compiler, condition, earliest)
            .map_err(|error| error.within(format_args!("conditions[{index}]")))?;
        literals.push(literal);
    }
    if !literals.iter().any(|it| is_possible(it, compiler.trades)) {
        let fault = "every condition asks for more than its trade's `max_rate`; lower one";
        return Err(AssetError::new("conditions", fault));
    }
    // Standing idle may break such a rule, so it cannot be held against periods that do not exist.
    compiler.require_any(literals)?.is_idle_outside = false;
    Ok(())
}

/// `condition`, with its offset counted from the rule's `earliest`.
fn literal(
    compiler: &Compiler<'_>,
    condition: &ConditionConfig,
    earliest: i32,
) -> Result<Literal, AssetError> {
    let relation = Relation::one_of(
        condition.equals.map(|rate| rate.0),
        condition.at_most.map(|rate| rate.0),
        condition.at_least.map(|rate| rate.0),
    );
    let relation = relation.map_err(AssetError::of_table)?;
    let offset = check_periods("offset", condition.offset.abs_diff(earliest) as usize, 0)?;
    let test = if relation.interval() == (0.0, 0.0) {
        Test::Idle
    } else {
        Test::Rate(relation)
    };
    Ok(test.of(compiler.trade(&condition.trade)?, offset))
}

fn is_possible(literal: &Literal, trades: &[Trade]) -> bool {
    match literal.test {
        Test::Rate(relation) => relation.interval().0 <= trades[literal.trade].max_rate,
        Test::Idle | Test::Running => true,
    }
}
