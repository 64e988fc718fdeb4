//! What publishers leave unsaid in their files.

use super::Column;
use super::header::Heading;
use crate::calendar::HOUR;
use crate::cell::DateOrder::{Dmy, Mdy, Ymd};
use crate::cell::{DateOrder, Name};
use crate::options::Stamps;
use crate::zone::FileZone;

/// A publisher's conventions. Each gives way to what the file or the user says.
#[derive(Debug)]
pub struct Publisher {
    pub name: &'static str,
    /// Sets of terms, as for [`Name::has`]. The header and titles must hold every term of one set.
    marks: &'static [&'static str],
    /// As `--timezone` takes it.
    zone: Option<&'static str>,
    pub date_order: Option<DateOrder>,
    pub stamps: Option<Stamps>,
    /// Hourly files name the start of an interval, and finer ones its end.
    pub finer_stamps_end: bool,
    /// Every day has 24 rows, and "hour ending 2" is made up on the day that has 23 hours.
    pub fills_second_hour: bool,
    /// The length of a numbered period, in seconds.
    pub period: Option<i64>,
    /// The column in which `Y` marks the second pass through a repeated hour.
    pub repeat_flag: &'static str,
    /// The names of the price column.
    price: &'static str,
    /// The columns of a file that has no header.
    columns: &'static [&'static str],
}

const UNKNOWN: Publisher = Publisher {
    name: "",
    marks: &[],
    zone: None,
    date_order: None,
    stamps: None,
    finer_stamps_end: false,
    fills_second_hour: false,
    period: None,
    repeat_flag: "",
    price: "",
    columns: &[],
};
const EASTERN_STANDARD: Option<&'static str> = Some("UTC-5");

const fn publisher(
    name: &'static str,
    zone: Option<&'static str>,
    date_order: DateOrder,
) -> Publisher {
    Publisher {
        name,
        zone,
        date_order: Some(date_order),
        ..UNKNOWN
    }
}

static PUBLISHERS: &[Publisher] = &[
    Publisher {
        marks: &[
            "*settlementdate rrp",
            "*regionid rrp",
            "*settlementdate *spotprice *scheduled",
        ],
        stamps: Some(Stamps::End),
        price: "rrp",
        ..publisher("AEMO", Some("UTC+10"), Dmy)
    },
    Publisher {
        marks: &["*datehe price"],
        ..publisher("AESO", Some("America/Edmonton"), Mdy)
    },
    Publisher {
        marks: &[
            "*intervalstarttimegmt *marketrunid",
            "*intervalstarttimegmt *lmptype",
        ],
        price: "mw value prc",
        ..publisher("CAISO", None, Mdy)
    },
    Publisher {
        marks: &["*eiagov", "*dollarspermillionbtu"],
        ..publisher("EIA", None, Mdy)
    },
    Publisher {
        marks: &["*settlementdate *settlementperiod"],
        period: Some(HOUR / 2),
        ..publisher("Elexon", Some("Europe/London"), Dmy)
    },
    Publisher {
        marks: &["*hourdk *pricearea", "*timedk *pricearea"],
        ..publisher("Energi Data Service", Some("Europe/Copenhagen"), Dmy)
    },
    Publisher {
        marks: &["*dategmt1 *dayaheadauction"],
        ..publisher("Energy-Charts", Some("Europe/Berlin"), Dmy)
    },
    Publisher {
        marks: &["mtu *dayaheadprice"],
        ..publisher("ENTSO-E", None, Dmy)
    },
    Publisher {
        marks: &["*deliveryday *hour3a"],
        ..publisher("EPEX SPOT", Some("Europe/Berlin"), Dmy)
    },
    Publisher {
        marks: &["*settlementpoint *deliverydate"],
        stamps: Some(Stamps::End),
        period: Some(HOUR / 4),
        repeat_flag: "dstflag",
        ..publisher("ERCOT", Some("America/Chicago"), Mdy)
    },
    Publisher {
        marks: &["data ora pun"],
        stamps: Some(Stamps::End),
        ..publisher("GME", Some("Europe/Rome"), Dmy)
    },
    Publisher {
        marks: &["hour hoep", "*deliveryhour *pricinglocation"],
        stamps: Some(Stamps::End),
        price: "hoep lmp",
        ..publisher("IESO", EASTERN_STANDARD, Ymd)
    },
    Publisher {
        marks: &["*hourending *locationid *locationalmarginalprice"],
        ..publisher("ISO New England", Some("America/New_York"), Mdy)
    },
    Publisher {
        marks: &["*hrend *dalmp *rtlmp"],
        fills_second_hour: true,
        ..publisher("ISO New England", Some("America/New_York"), Mdy)
    },
    Publisher {
        marks: &["*受渡日 *時刻コード"],
        period: Some(HOUR / 2),
        ..publisher("JEPX", Some("Asia/Tokyo"), Ymd)
    },
    Publisher {
        marks: &["*allhoursendingareeasternstandardtime"],
        ..publisher("MISO", EASTERN_STANDARD, Mdy)
    },
    Publisher {
        marks: &["*elspotprices hours"],
        ..publisher("Nord Pool", Some("Europe/Oslo"), Dmy)
    },
    Publisher {
        marks: &["*timestamp lbmp"],
        finer_stamps_end: true,
        ..publisher("NYISO", Some("America/New_York"), Mdy)
    },
    Publisher {
        marks: &["*marginalpdbc"],
        columns: &[
            "year",
            "month",
            "day",
            "period",
            "price Portugal (PT)",
            "price Spain (ES)",
        ],
        ..publisher("OMIE", Some("Europe/Madrid"), Dmy)
    },
    Publisher {
        marks: &["*omiemercadodeelectricidad"],
        ..publisher("OMIE", Some("Europe/Madrid"), Dmy)
    },
    Publisher {
        marks: &["*datetimebeginning *pnode"],
        price: "totallmpda totallmprt",
        ..publisher("PJM", None, Mdy)
    },
    Publisher {
        marks: &[
            "*originalaufl",
            "*berechneteaufl",
            "*mwhoriginalresolution",
            "*mwhcalculatedresolution",
            "datum *deutschlandluxemburg",
            "*timeofday *germanyluxembourg",
        ],
        ..publisher("SMARD", Some("Europe/Berlin"), Dmy)
    },
    Publisher {
        marks: &["*gmtinterval *settlementlocation"],
        stamps: Some(Stamps::End),
        ..publisher("SPP", None, Mdy)
    },
];

impl Publisher {
    pub fn zone(&self) -> Option<FileZone> {
        self.zone?.parse().ok()
    }

    pub(super) fn calls_price(&self, column: &Column) -> bool {
        Name::new(&column.title).is(self.price)
    }

    /// Gives a file that has no header the publisher's titles.
    pub(super) fn name_columns(&self, headings: &mut [Heading]) {
        for (heading, title) in headings.iter_mut().zip(self.columns) {
            if heading.title.is_empty() {
                heading.title = (*title).to_owned();
            }
        }
    }

    /// The publisher of a file with these headings and titles, or one with no name and no
    /// conventions.
    pub(super) fn recognise(headings: &[Heading], titles: &[String]) -> &'static Self {
        let lines = headings.iter().map(|heading| &heading.title).chain(titles);
        let names: Vec<Name> = lines.map(|line| Name::new(line)).collect();
        let is_whole = |marks: &&str| {
            marks
                .split(' ')
                .all(|mark| names.iter().any(|name| name.has(mark)))
        };
        PUBLISHERS
            .iter()
            .find(|publisher| publisher.marks.iter().any(is_whole))
            .unwrap_or(&UNKNOWN)
    }
}
