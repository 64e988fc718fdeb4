//! Reads price files, as publishers serve them and as people save them again.
//!
//! ```
//! use cahn_prices::ReadOptions;
//!
//! let file = "Datum;Stunde;Nord [€/MWh];Süd [€/MWh]\n15.01.2024;23:00 - 00:00;81,50;79,00\n";
//! let mut options = ReadOptions::default();
//! options.select.push("Nord".into());
//! options.timezone = Some("Europe/Berlin".parse()?);
//!
//! let reading = cahn_prices::read(file.as_bytes(), &options)?;
//! assert_eq!(reading.series.prices[0].price, 81.5);
//! assert_eq!(reading.unit.to_string(), "EUR/MWh");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`read`] takes one file's bytes, and [`Reader`] joins several files.
//!
//! A file passes through four modules. `source` turns its bytes into a grid of text, `table` finds
//! the header and chooses rows and columns, `time` gives each row its interval in UTC, and `series`
//! orders and checks the result. No step guesses. What the file and the options leave open is a
//! refusal that names the choices and the flag.

mod calendar;
mod cell;
mod error;
mod limits;
mod options;
mod reader;
mod series;
mod source;
mod table;
mod time;
mod unit;
mod zone;

pub use cell::{DateOrder, DecimalMark};
pub use error::ReadError;
pub use limits::MAX_FILE_BYTES;
pub use options::{Content, ReadOptions, Stamps};
pub use reader::{Reader, Reading, read};
pub use unit::Unit;
pub use zone::FileZone;
