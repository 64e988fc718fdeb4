//! The messages of the assets topic.

use cahn_solver::problem::Side;
use cahn_time::{Interval, stamp};
use schemars::JsonSchema;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::fields::{Name, Price, Quantity, Stamp, interval};
use super::json;
use crate::asset::{Notice, NoticeKind, TargetRelation};
use crate::engine::{AssetEvent, Fill, StockReading};
use crate::rejection::{Rejection, RejectionKind};

const TYPES: [&str; 11] = [
    "stock", "fill", "position", "outage", "derating", "reserve", "inflow", "target", "cancel",
    "pause", "resume",
];
const MAX_STOCK: f64 = 1e12;

/// A message of the assets topic. Unknown fields are ignored. Rates are per hour or per day, as the asset's are.
#[derive(JsonSchema)]
#[schemars(title = "Asset message")]
#[expect(
    dead_code,
    reason = "only its schema is used: each part is read by itself, so that errors keep their paths"
)]
pub(super) struct Message {
    #[schemars(flatten)]
    address: Address,
    #[schemars(flatten)]
    body: Body,
}

#[derive(Deserialize, JsonSchema)]
struct Address {
    /// The asset's name in the configuration.
    asset: Name,
}

#[derive(JsonSchema)]
#[schemars(tag = "type", rename_all = "snake_case")]
enum Body {
    Stock(StockMessage),
    Fill(FillMessage),
    Position(PositionMessage),
    Outage(OutageMessage),
    Derating(DeratingMessage),
    Reserve(ReserveMessage),
    Inflow(InflowMessage),
    Target(TargetMessage),
    Cancel(CancelMessage),
    /// Stops trading. Positions are still delivered.
    Pause(SwitchMessage),
    /// Goes on trading.
    Resume(SwitchMessage),
}

/// A measurement of the stock.
#[derive(Deserialize, JsonSchema)]
struct StockMessage {
    at: Stamp,
    stock: f64,
}

/// A trade that was done. A trade's fills in a period replace the quantity that was decided for it.
#[derive(Deserialize, JsonSchema)]
struct FillMessage {
    /// A repeat of it changes nothing.
    id: Name,
    /// The period's start.
    start: Stamp,
    vendor: Name,
    side: Side,
    /// 0 says that nothing was done.
    quantity: Quantity,
    /// Needed unless the quantity is 0.
    price: Option<Price>,
}

/// A trade that is already done, for periods that are not yet decided.
#[derive(Deserialize, JsonSchema)]
struct PositionMessage {
    /// A later position with the same id replaces it.
    id: Name,
    start: Stamp,
    /// Without it, the position is for the one period in which `start` lies.
    end: Option<Stamp>,
    vendor: Name,
    side: Side,
    /// The volume over the whole interval, delivered evenly.
    quantity: Quantity,
    price: Price,
}

/// No trading over an interval.
#[derive(Deserialize, JsonSchema)]
struct OutageMessage {
    id: Option<Name>,
    start: Stamp,
    end: Stamp,
    /// Without it, both sides.
    side: Option<Side>,
    /// Without it, every vendor.
    vendor: Option<Name>,
}

/// Lower physical limits over an interval: at least one of them.
#[derive(Deserialize, JsonSchema)]
struct DeratingMessage {
    id: Option<Name>,
    start: Stamp,
    end: Stamp,
    /// Without it, the rates are for all vendors together.
    vendor: Option<Name>,
    max_sell_rate: Option<Quantity>,
    max_buy_rate: Option<Quantity>,
    capacity: Option<Quantity>,
}

/// Stock, room or rates set aside over an interval: at least one of them. Reserves add up.
#[derive(Deserialize, JsonSchema)]
struct ReserveMessage {
    id: Option<Name>,
    start: Stamp,
    end: Stamp,
    /// Kept above the least stock.
    stock: Option<Quantity>,
    /// Kept below the most stock.
    headroom: Option<Quantity>,
    /// Taken off the rate of selling.
    sell_rate: Option<Quantity>,
    /// Taken off the rate of buying.
    buy_rate: Option<Quantity>,
}

/// Natural inflow over an interval, in place of the configured rate.
#[derive(Deserialize, JsonSchema)]
struct InflowMessage {
    id: Option<Name>,
    start: Stamp,
    end: Stamp,
    rate: Quantity,
}

/// A stock to reach by the end of the period in which `at` falls, or which ends then.
#[derive(Deserialize, JsonSchema)]
struct TargetMessage {
    id: Option<Name>,
    at: Stamp,
    stock: Quantity,
    #[serde(default)]
    relation: TargetRelation,
}

/// Withdraws a position, outage, derating, reserve, inflow or target.
#[derive(Deserialize, JsonSchema)]
struct CancelMessage {
    /// Its id. One that was sent without has the id shown in a decision's `inputs`.
    id: Name,
}

#[derive(Deserialize, JsonSchema)]
struct SwitchMessage {
    /// It holds from the first period that starts then or later. Without it, from the next decision.
    at: Option<Stamp>,
}

/// Reads a message of the assets topic: the asset's name, and what is said of it.
pub fn decode_asset(bytes: &[u8]) -> Result<(String, AssetEvent), Rejection> {
    let bytes = json::checked(bytes)?;
    let kind = json::type_of(bytes)?;
    let body = match &*kind {
        "stock" => Body::Stock(json::read(bytes)?),
        "fill" => Body::Fill(json::read(bytes)?),
        "position" => Body::Position(json::read(bytes)?),
        "outage" => Body::Outage(json::read(bytes)?),
        "derating" => Body::Derating(json::read(bytes)?),
        "reserve" => Body::Reserve(json::read(bytes)?),
        "inflow" => Body::Inflow(json::read(bytes)?),
        "target" => Body::Target(json::read(bytes)?),
        "cancel" => Body::Cancel(json::read(bytes)?),
        "pause" => Body::Pause(json::read(bytes)?),
        "resume" => Body::Resume(json::read(bytes)?),
        other => return Err(json::unknown_type(other, &TYPES)),
    };
    Ok((json::read::<Address>(bytes)?.asset.0, body.event(&kind)?))
}

impl Body {
    fn event(self, kind: &str) -> Result<AssetEvent, Rejection> {
        let notice = |id: Option<Name>, interval: Interval, content| {
            let id = id.map_or_else(|| default_id(kind, interval, &content), |id| id.0);
            AssetEvent::Notice(Notice {
                id,
                interval,
                kind: content,
            })
        };
        let instant = |Stamp(time)| Interval {
            start: time,
            end: time,
        };
        Ok(match self {
            Self::Stock(StockMessage { stock, .. }) if stock.abs() > MAX_STOCK => {
                return Err(RejectionKind::OutOfRange.because(format_args!(
                    "stock: {stock:?} is out of range; use -1e12 to 1e12"
                )));
            }
            Self::Stock(StockMessage { at, stock }) => {
                AssetEvent::Stock(StockReading { at: at.0, stock })
            }
            Self::Fill(FillMessage {
                id,
                start,
                vendor,
                side,
                quantity,
                price,
            }) => {
                let price = price.or((quantity.0 == 0.0).then_some(Price(0.0)));
                let price = price
                    .ok_or_else(|| RejectionKind::Malformed.because("missing field `price`"))?
                    .0;
                AssetEvent::Fill {
                    start: start.0,
                    side,
                    vendor: vendor.0,
                    fill: Fill {
                        id: id.0,
                        quantity: quantity.0,
                        price,
                    },
                }
            }
            Self::Position(PositionMessage {
                id,
                start,
                end,
                vendor,
                side,
                quantity,
                price,
            }) => {
                let kind = NoticeKind::Position {
                    vendor: vendor.0,
                    side,
                    quantity: quantity.0,
                    price: price.0,
                };
                notice(
                    Some(id),
                    end.map_or(Ok(instant(start)), |end| interval(start, end))?,
                    kind,
                )
            }
            Self::Outage(OutageMessage {
                id,
                start,
                end,
                side,
                vendor,
            }) => {
                let [max_sell_rate, max_buy_rate] = [Side::Sell, Side::Buy]
                    .map(|it| side.is_none_or(|side| side == it).then_some(0.0));
                let vendor = vendor.map(|vendor| vendor.0);
                notice(
                    id,
                    interval(start, end)?,
                    NoticeKind::Derating {
                        vendor,
                        max_sell_rate,
                        max_buy_rate,
                        capacity: None,
                    },
                )
            }
            Self::Derating(DeratingMessage {
                id,
                start,
                end,
                vendor,
                max_sell_rate,
                max_buy_rate,
                capacity,
            }) => {
                let limits = any_of(
                    [max_sell_rate, max_buy_rate, capacity],
                    "`max_sell_rate`, `max_buy_rate` or `capacity`",
                )?;
                let ([max_sell_rate, max_buy_rate, capacity], vendor) =
                    (limits, vendor.map(|vendor| vendor.0));
                notice(
                    id,
                    interval(start, end)?,
                    NoticeKind::Derating {
                        vendor,
                        max_sell_rate,
                        max_buy_rate,
                        capacity,
                    },
                )
            }
            Self::Reserve(ReserveMessage {
                id,
                start,
                end,
                stock,
                headroom,
                sell_rate,
                buy_rate,
            }) => {
                let amounts = any_of(
                    [stock, headroom, sell_rate, buy_rate],
                    "`stock`, `headroom`, `sell_rate` or `buy_rate`",
                )?;
                let [stock, headroom, sell_rate, buy_rate] = amounts.map(Option::unwrap_or_default);
                notice(
                    id,
                    interval(start, end)?,
                    NoticeKind::Reserve {
                        stock,
                        headroom,
                        sell_rate,
                        buy_rate,
                    },
                )
            }
            Self::Inflow(InflowMessage {
                id,
                start,
                end,
                rate,
            }) => notice(
                id,
                interval(start, end)?,
                NoticeKind::Inflow { rate: rate.0 },
            ),
            Self::Target(TargetMessage {
                id,
                at,
                stock,
                relation,
            }) => notice(
                id,
                instant(at),
                NoticeKind::Target {
                    stock: stock.0,
                    relation,
                },
            ),
            Self::Cancel(CancelMessage { id }) => AssetEvent::Cancel(id.0),
            Self::Pause(SwitchMessage { at }) => AssetEvent::Switch {
                at: at.map(|at| at.0),
                is_paused: true,
            },
            Self::Resume(SwitchMessage { at }) => AssetEvent::Switch {
                at: at.map(|at| at.0),
                is_paused: false,
            },
        })
    }
}

/// An inflow or a target replaces the last for the same time. Limits must add up, so each different one has its own id.
fn default_id(kind: &str, interval: Interval, content: &NoticeKind) -> String {
    let id = format!("{kind}/{}", stamp(interval.start));
    if matches!(
        content,
        NoticeKind::Inflow { .. } | NoticeKind::Target { .. }
    ) {
        return id;
    }
    let hash = Sha256::digest(json::write(&(interval.end, content)));
    format!(
        "{id}/{:08x}",
        u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]])
    )
}

/// Unknown fields are ignored, so a message whose only amount is misspelt would otherwise do nothing in silence.
fn any_of<const N: usize>(
    amounts: [Option<Quantity>; N],
    names: &str,
) -> Result<[Option<f64>; N], Rejection> {
    if amounts.iter().all(Option::is_none) {
        return Err(RejectionKind::Malformed
            .because(format_args!("the message sets nothing; give {names}")));
    }
    Ok(amounts.map(|amount| amount.map(|amount| amount.0)))
}
