//! The fast way through a capped problem that is a linear program, or nearly one.
//!
//! A battery with a cycle limit, a taper and self-discharge is one, apart from its lots and from
//! hours of negative prices. Its linear relaxation ([`program`]) is solved exactly by column
//! generation ([`decompose`]), each round of which is one cheap [`pass`] over the horizon. The
//! relaxation's plan is then turned into a true one ([`rounding`]). Where the problem is linear that
//! plan meets the bound. Elsewhere it is a start for the general search, or close enough to keep.

mod bounds;
mod decompose;
mod first_period;
mod landing;
mod master;
mod pass;
mod program;
mod rounding;
mod value;

use decompose::Relaxed;
pub(super) use first_period::first_period;
use pass::{Blend, Charges, Pass};
use program::Program;
use value::Value;

use super::incumbent::Incumbent;
use crate::problem::Plan;
use crate::solver::budget::Meter;
use crate::solver::outcome::{Effort, is_proven};
use crate::tolerance::{LINEAR_GAP_BEFORE_LOTS, LINEAR_PRICE_TIE};

/// Gives the incumbent the relaxation's bound and plan, where the problem has a relaxation.
pub(super) fn improve(
    incumbent: &mut Incumbent<'_>,
    guess: &[f64],
    meter: &mut Meter,
) -> Option<Effort> {
    let mut program = Program::new(incumbent.problem, incumbent.scale).ok()?;
    let mut pass = Pass::new(&program);
    let gap = if program.rounds_every_plan() {
        LINEAR_GAP_BEFORE_LOTS
    } else {
        0.0
    };
    let relaxed = decompose::solve(&program, guess, gap, &mut pass, meter).ok()?;
    incumbent.lower_bound_to(relaxed.bound);
    incumbent.take(rounding::follow(&program, &relaxed.stocks, &pass.viable));

    if !is_proven(incumbent.problem, incumbent.payoff, incumbent.bound)
        && choose_sides(&mut program, &relaxed)
        && let Ok(one_sided) =
            decompose::solve(&program, &relaxed.multipliers, gap, &mut pass, meter)
    {
        // Choosing sides left out plans, so this solve's bound is none for the problem.
        incumbent.take(rounding::follow(&program, &one_sided.stocks, &pass.viable));
    }
    incumbent.multipliers = relaxed.multipliers;
    Some(Effort {
        pending_states: 1,
        pieces: pass.most_pieces,
        ..Effort::default()
    })
}

/// Offers the incumbent a plan in whole lots that follows a plan in any quantities.
pub(super) fn round(incumbent: &mut Incumbent<'_>, any_quantity: &Plan) {
    let Ok(program) = Program::new(incumbent.problem, incumbent.scale) else {
        return;
    };
    // The viable stocks are the same under any multipliers.
    let mut pass = Pass::new(&program);
    pass.value.assign(&Value::zero(program.scale));
    if pass
        .backward(&program, 0..program.stages.len(), Charges::default())
        .is_ok()
    {
        let stocks: Vec<f64> = any_quantity.steps().map(|step| step.stock).collect();
        incumbent.take(rounding::follow(&program, &stocks, &pass.viable));
    }
}

/// Closes one side of every period that must choose one. Returns whether `relaxed` blended any.
///
/// Where it blends, the true plan alternates: it takes the full trade that ends nearer to the
/// relaxed plan's stock.
fn choose_sides(program: &mut Program<'_>, relaxed: &Relaxed) -> bool {
    let all_blocks = 0..program.blocks.len();
    // At its multiplier a cap may leave a period just indifferent, and the mixture blend it in part.
    let lowered: Vec<f64> = relaxed
        .multipliers
        .iter()
        .map(|it| it * (1.0 - LINEAR_PRICE_TIE))
        .collect();
    let charges = decompose::charges(program, &all_blocks, 0..program.caps.len(), &lowered);
    let mut is_any_blended = false;
    let mut stock = program.problem.initial_stock;
    for (block, charges) in all_blocks.zip(charges) {
        for period in program.blocks[block].clone() {
            let stage = &program.stages[period];
            let aim = relaxed.stocks[period];
            let if_idle = stock * stage.kept + stage.inflow;
            stock = aim;
            if !stage.is_either_or {
                continue;
            }
            let mut sells = aim < if_idle - program.dust();
            if Blend::of(program, stage, charges).is_some() {
                is_any_blended = true;
                let if_sold = if_idle - program.trades[stage.sales.start].size;
                let if_bought = if_idle + program.trades[stage.purchases.start].size;
                let is_sale_nearer = aim - if_sold < if_bought - aim;
                let dust = program.dust();
                sells =
                    if_sold >= stage.min - dust && (is_sale_nearer || if_bought > stage.max + dust);
                stock = if sells {
                    if_sold
                } else {
                    if_bought.min(stage.max)
                };
            }
            let stage = &mut program.stages[period];
            stage.is_either_or = false;
            if sells {
                stage.purchases = 0..0;
            } else {
                stage.sales = 0..0;
            }
        }
    }
    is_any_blended
}
