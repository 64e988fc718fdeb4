//! A site's flows in words.

use cahn_engine::SiteFlows;

use crate::cli::table::amount;

/// What the store, the plant and the meter do in one period.
pub(super) fn flows(flows: &SiteFlows) -> String {
    let mut parts = vec![of_store(flows.store_flow)];
    let Some(meter_flow) = flows.meter_flow else {
        return format!("{}; the rest is unknown, for want of a profile", parts[0]);
    };
    if let Some(generation) = flows.generation.filter(|&it| it > 0.0) {
        parts.push(match flows.curtailment.filter(|&it| it > 0.0) {
            Some(lost) => format!(
                "the plant curtails {} of {}",
                amount(lost),
                amount(generation)
            ),
            None => format!("the plant generates {}", amount(generation)),
        });
    }
    if let Some(load) = flows.load.filter(|&it| it != 0.0) {
        parts.push(format!(
            "the load takes {}",
            amount(load - flows.unserved_load)
        ));
    }
    parts.push(directed("the meter", meter_flow, "exports", "imports"));
    parts.join(", ")
}

pub(super) fn of_store(flow: f64) -> String {
    directed("the store", flow, "discharges", "charges")
}

fn directed(subject: &str, flow: f64, outwards: &str, inwards: &str) -> String {
    if flow > 0.0 {
        format!("{subject} {outwards} {}", amount(flow))
    } else if flow < 0.0 {
        format!("{subject} {inwards} {}", amount(-flow))
    } else {
        format!("{subject} stands idle")
    }
}
