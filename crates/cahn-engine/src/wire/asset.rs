//! The messages of the assets topic.

use cahn_solver::problem::Side;
use cahn_time::{Interval, stamp};
use schemars::JsonSchema;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::fields::{Name, Price, Quantity, Stamp, interval};
use super::json;
use super::near_miss::{Head, Reader};
use crate::asset::{Notice, NoticeKind, TargetRelation};
use crate::engine::{AssetEvent, Fill, StockReading};
use crate::rejection::{Rejection, RejectionKind};

pub(super) const TYPES: [&str; 11] = [
    "stock", "fill", "position", "outage", "derating", "reserve", "inflow", "target", "cancel",
    "pause", "resume",
];
const MAX_STOCK: f64 = 1e12;

/// A message of the assets topic. Unknown fields are ignored. Rates are per hour or per day, as the asset's are.
#[derive(JsonSchema)]
#[schemars(title = "Asset message")]
#[expect(
    dead_code,
    reason = "only its schema is used: each part is read by itself, so errors keep their paths"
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
    /// The start of the period, or of the order's delivery.
    start: Stamp,
    /// The end of delivery, for a product of several periods that is no order of Cahn's.
    end: Option<Stamp>,
    /// The id of the order that it fills.
    order: Option<String>,
    /// No more of the order will be filled. A quantity of 0 says so too.
    #[serde(default, rename = "final")]
    is_final: bool,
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
    let head: Head<'_> = json::read(bytes)?;
    let kind = head.kind;
    let mut reader = Reader::new(bytes);
    let body = match &*kind {
        "stock" => Body::Stock(reader.read()?),
        "fill" => Body::Fill(reader.read()?),
        "position" => Body::Position(reader.read()?),
        "outage" => Body::Outage(reader.read()?),
        "derating" => Body::Derating(reader.read()?),
        "reserve" => Body::Reserve(reader.read()?),
        "inflow" => Body::Inflow(reader.read()?),
        "target" => Body::Target(reader.read()?),
        "cancel" => Body::Cancel(reader.read()?),
        "pause" => Body::Pause(reader.read()?),
        "resume" => Body::Resume(reader.read()?),
        other => return Err(json::unknown_type(other, &TYPES)),
    };
    let address: Address = reader.read()?;
    let mut event = body.into_event(&kind)?;
    if let Some(doubt) = reader.near_miss(&kind, &head.keys) {
        event = AssetEvent::Doubted(Box::new(event), doubt);
    }
    Ok((address.asset.0, event))
}

impl Body {
    /// `kind` is the message's `type`.
    fn into_event(self, kind: &str) -> Result<AssetEvent, Rejection> {
        let draft = match self {
            Self::Stock(message) => return message.into_event(),
            Self::Fill(message) => return message.into_event(),
            Self::Cancel(message) => return Ok(AssetEvent::Cancel(message.id.0)),
            Self::Pause(message) => return Ok(message.into_event(true)),
            Self::Resume(message) => return Ok(message.into_event(false)),
            Self::Position(message) => message.into_draft()?,
            Self::Outage(message) => message.into_draft()?,
            Self::Derating(message) => message.into_draft()?,
            Self::Reserve(message) => message.into_draft()?,
            Self::Inflow(message) => message.into_draft()?,
            Self::Target(message) => message.into_draft(),
        };
        let id = match draft.id {
            Some(id) => id.0,
            None => default_id(kind, draft.interval, &draft.kind),
        };
        Ok(AssetEvent::Notice(Notice {
            id,
            interval: draft.interval,
            kind: draft.kind,
        }))
    }
}

/// A notice that may still lack its id.
struct DraftNotice {
    id: Option<Name>,
    interval: Interval,
    kind: NoticeKind,
}

impl StockMessage {
    fn into_event(self) -> Result<AssetEvent, Rejection> {
        let stock = self.stock;
        if stock.abs() > MAX_STOCK {
            return Err(RejectionKind::OutOfRange.because(format_args!(
                "stock: {stock:?} is out of range; use -1e12 to 1e12"
            )));
        }
        let at = self.at.0;
        Ok(AssetEvent::Stock(StockReading { at, stock }))
    }
}

impl FillMessage {
    fn into_event(self) -> Result<AssetEvent, Rejection> {
        let price = match self.price {
            Some(price) => price.0,
            None if self.quantity.0 == 0.0 => 0.0,
            None => return Err(RejectionKind::Malformed.because("missing field `price`")),
        };
        let delivery = self.end.map(|end| interval(self.start, end)).transpose()?;
        Ok(AssetEvent::Fill(Fill {
            end: delivery.map(|delivery| delivery.end),
            order: self.order,
            is_final: self.is_final,
            id: self.id.0,
            start: self.start.0,
            side: self.side,
            vendor: self.vendor.0,
            quantity: self.quantity.0,
            price,
        }))
    }
}

impl SwitchMessage {
    fn into_event(self, is_paused: bool) -> AssetEvent {
        let at = self.at.map(|at| at.0);
        AssetEvent::Switch { at, is_paused }
    }
}

impl PositionMessage {
    fn into_draft(self) -> Result<DraftNotice, Rejection> {
        let interval = match self.end {
            Some(end) => interval(self.start, end)?,
            None => instant(self.start),
        };
        Ok(DraftNotice {
            id: Some(self.id),
            interval,
            kind: NoticeKind::Position {
                vendor: self.vendor.0,
                side: self.side,
                quantity: self.quantity.0,
                price: self.price.0,
            },
        })
    }
}

impl OutageMessage {
    /// An outage is a derating to 0.
    fn into_draft(self) -> Result<DraftNotice, Rejection> {
        Ok(DraftNotice {
            id: self.id,
            interval: interval(self.start, self.end)?,
            kind: NoticeKind::Derating {
                vendor: self.vendor.map(|vendor| vendor.0),
                max_sell_rate: (self.side != Some(Side::Buy)).then_some(0.0),
                max_buy_rate: (self.side != Some(Side::Sell)).then_some(0.0),
                capacity: None,
            },
        })
    }
}

impl DeratingMessage {
    fn into_draft(self) -> Result<DraftNotice, Rejection> {
        require_any(
            &[self.max_sell_rate, self.max_buy_rate, self.capacity],
            "`max_sell_rate`, `max_buy_rate` or `capacity`",
        )?;
        Ok(DraftNotice {
            id: self.id,
            interval: interval(self.start, self.end)?,
            kind: NoticeKind::Derating {
                vendor: self.vendor.map(|vendor| vendor.0),
                max_sell_rate: self.max_sell_rate.map(|rate| rate.0),
                max_buy_rate: self.max_buy_rate.map(|rate| rate.0),
                capacity: self.capacity.map(|capacity| capacity.0),
            },
        })
    }
}

impl ReserveMessage {
    fn into_draft(self) -> Result<DraftNotice, Rejection> {
        require_any(
            &[self.stock, self.headroom, self.sell_rate, self.buy_rate],
            "`stock`, `headroom`, `sell_rate` or `buy_rate`",
        )?;
        Ok(DraftNotice {
            id: self.id,
            interval: interval(self.start, self.end)?,
            kind: NoticeKind::Reserve {
                stock: or_zero(self.stock),
                headroom: or_zero(self.headroom),
                sell_rate: or_zero(self.sell_rate),
                buy_rate: or_zero(self.buy_rate),
            },
        })
    }
}

impl InflowMessage {
    fn into_draft(self) -> Result<DraftNotice, Rejection> {
        Ok(DraftNotice {
            id: self.id,
            interval: interval(self.start, self.end)?,
            kind: NoticeKind::Inflow { rate: self.rate.0 },
        })
    }
}

impl TargetMessage {
    fn into_draft(self) -> DraftNotice {
        DraftNotice {
            id: self.id,
            interval: instant(self.at),
            kind: NoticeKind::Target {
                stock: self.stock.0,
                relation: self.relation,
            },
        }
    }
}

fn instant(Stamp(time): Stamp) -> Interval {
    Interval {
        start: time,
        end: time,
    }
}

fn or_zero(amount: Option<Quantity>) -> f64 {
    amount.map_or(0.0, |amount| amount.0)
}

/// An inflow or a target replaces the last for the same time. Limits must add up, so each
/// different one has its own id.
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

/// Unknown fields are ignored, so a message whose only amount is misspelt would otherwise do
/// nothing in silence.
fn require_any(amounts: &[Option<Quantity>], names: &str) -> Result<(), Rejection> {
    if amounts.iter().any(Option::is_some) {
        return Ok(());
    }
    Err(RejectionKind::Malformed.because(format_args!("the message sets nothing; give {names}")))
}
