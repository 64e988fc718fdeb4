//! History as the messages that a live market would have sent. `backtest`, `feed` and `demo` all
//! play it.

mod books;
mod channel;
mod history;
mod messages;
mod script;
mod synthetic;
mod synthetic_reserves;
mod synthetic_site;

pub use books::{BookGenerator, OrderHistory, PlacedOrder};
pub use history::{History, reach};
pub use messages::{Message, Recorded};
pub use script::Script;
pub use synthetic::{SYNTHETIC_START, synthetic, synthetic_between};
pub use synthetic_reserves::synthetic_reserves;
pub use synthetic_site::synthetic_profiles;
