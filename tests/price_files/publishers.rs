//! The publishers whose downloads are also checked in full.

use crate::{prices, table};

#[test]
fn entsoe_leaves_its_repeated_hour_unmarked_in_the_old_layout() {
    let header = r#""MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL""#;
    let hours = [
        "01:00 - 29.10.2023 02",
        "02:00 - 29.10.2023 03",
        "02:00 - 29.10.2023 03",
        "03:00 - 29.10.2023 04",
    ];
    let file = table(header, r#""29.10.2023 {t}:00","{n}.50","EUR""#, hours);
    prices(
        file + r#""29.10.2023 04:00 - 29.10.2023 05:00","-","""#,
        &[],
    )
    .is("2023-10-28 23:00", 60, 4)
    .says(&["Europe/Berlin", "left out 1 interval with no price"]);
}

#[test]
fn entsoe_marks_the_change_of_clocks_in_the_new_layout() {
    let header = "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price";
    let ranges = [
        "01:30:00 - 30/03/2025 01:45:00",
        "01:45:00 (CET) - 30/03/2025 03:00:00 (CEST)",
        "03:00:00 - 30/03/2025 03:15:00",
    ];
    let file = table(
        header,
        "30/03/2025 {t},BZN|EE,Without Sequence,{n}.50,,",
        ranges,
    );
    prices(file, &[]).is("2025-03-30 00:30", 15, 3);
}

#[test]
fn smard_has_a_column_for_each_zone_and_misdates_one_end() {
    let header = "\u{feff}Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;\
                  ∅ Anrainer DE/LU [€/MWh] Originalauflösungen;Polen [€/MWh] Originalauflösungen";
    let hours = [
        "00:00;30.03.2025 01:00",
        "01:00;29.03.2025 02:00",
        "03:00;30.03.2025 04:00",
    ];
    let file = table(header, "30.03.2025 {t};{n},50;1.040,00;90,00", hours);
    prices(&file, &["--select", "Deutschland/Luxemburg"])
        .is("2025-03-29 23:00", 60, 3)
        .says(&["decimal comma"]);
    prices(&file, &[]).is_refused(&["--select", "Deutschland/Luxemburg", "Polen"]);
    prices(&file, &["--select", "DE-LU"]).is_refused(&["names no column"]);
}

#[test]
fn smard_in_english_has_a_twelve_hour_clock() {
    let header = "Start date;End date;Poland [€/MWh] Original resolutions";
    let hours = [
        "Feb 1, 2024 11:00 PM;Feb 2, 2024 12:00 AM",
        "Feb 2, 2024 12:00 AM;Feb 2, 2024 1:00 AM",
    ];
    prices(table(header, "{t};{n}.50", hours), &[]).is("2024-02-01 22:00", 60, 2);
}

#[test]
fn energy_charts_has_a_licence_above_and_units_below_its_header() {
    let header = "\"Some licence, with commas\"\nDate (GMT+1),Solar,Day Ahead Auction (AT)\n,Power (MW),\"Price (EUR/MWh)\"";
    let times = [
        "09-30T21:00",
        "09-30T22:00",
        "09-30T23:00",
        "10-01T00:00",
        "10-01T00:15",
        "10-01T00:30",
    ];
    prices(table(header, "2025-{t}+02:00,700,{n}.5", times), &[])
        .has("2025-09-30 19:00", &[60, 60, 60, 15, 15, 15]);
}

#[test]
fn energi_data_service_interleaves_zones_newest_first() {
    let file = "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n\
                2022-10-30 01:00;2022-10-30 02:00;DK1;18,600000;2,500000\n\
                2022-10-30 01:00;2022-10-30 02:00;DK2;70,000000;9,000000\n\
                2022-10-30 00:00;2022-10-30 02:00;DK2;70,000000;9,000000\n\
                2022-10-30 00:00;2022-10-30 02:00;DK1;11,200000;1,500000\n";
    prices(file, &["--select", "SpotPriceEUR", "--select", "DK1"]).is("2022-10-30 00:00", 60, 2);
    prices(file, &["--select", "dk1", "--select", "eur"]).is("2022-10-30 00:00", 60, 2);
    prices(file, &["--select", "DK1"]).is_refused(&["`SpotPriceDKK`, `SpotPriceEUR`"]);
    prices(file, &["--select", "SpotPriceEUR"]).is_refused(&["`DK1`, `DK2`"]);
}

#[test]
fn aemo_stamps_ends_in_a_fixed_offset() {
    let header = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE";
    let file = table(
        header,
        "VIC1,2023/10/01 {t}:00,4000.1,{n}.50,TRADE",
        ["01:55", "02:00", "02:05"],
    );
    prices(file, &[])
        .is("2023-09-30 15:50", 5, 3)
        .says(&["UTC+10:00", "the end of its interval"]);
}

#[test]
fn aemo_moved_from_half_hours_to_five_minutes() {
    let times = [
        "09/30 23:00",
        "09/30 23:30",
        "10/01 00:00",
        "10/01 00:05",
        "10/01 00:10",
    ];
    let file = table("REGION,SETTLEMENTDATE,RRP", "SA1,2021/{t}:00,{n}.5", times);
    prices(file, &[]).has("2021-09-30 12:30", &[30, 30, 30, 5, 5]);
}

#[test]
fn aemo_archives_wrap_their_table_in_comments() {
    let header = "C,SETP.WORLD,DVD_DISPATCHPRICE,AEMO,PUBLIC,2024/02/08,09:00:00,17,MONTHLY_ARCHIVE,17\n\
                  I,DISPATCH,PRICE,5,SETTLEMENTDATE,RUNNO,REGIONID,INTERVENTION,RRP,RAISE6SECRRP,LASTCHANGED";
    let row =
        "D,DISPATCH,PRICE,5,\"2024/01/01 00:{t}:00\",1,QLD1,0,{n}.5,9,\"2024/01/01 00:00:04\"";
    prices(
        table(header, row, ["05", "10"]) + "C,\"END OF REPORT\",5\n",
        &[],
    )
    .is("2023-12-31 14:00", 5, 2);
}

#[test]
fn ercot_flags_the_repeated_hour_ending() {
    let header =
        "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price";
    let rows = "11/03/2024,{t},HB_WEST, {n}.5\n11/03/2024,{t},LZ_WEST, 90";
    let file = table(header, rows, ["01:00,N", "02:00,N", "02:00,Y", "03:00,N"]);
    prices(&file, &["--select", "HB_WEST"]).is("2024-11-03 05:00", 60, 4);
    prices(&file, &["--select", "WEST"]).is_refused(&["`HB_WEST`, `LZ_WEST`"]);
}

#[test]
fn ercot_numbers_quarters_within_hours() {
    let header = "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointPrice,DSTFlag";
    let file = table(header, "11/03/2024,{t},HB_WEST,{n}.5,Y", ["2,1", "2,2"]);
    prices(file, &[]).is("2024-11-03 07:00", 15, 2);
}

#[test]
fn nyiso_stamps_starts_by_the_hour_and_ends_in_real_time() {
    let header = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)";
    let rows = "11/03/2019 {t},LONGIL,61762,90,1,0\n11/03/2019 {t},N.Y.C.,61761,{n}.5,1,0";
    let read = |times: [&str; 4]| prices(table(header, rows, times), &["--select", "N.Y.C."]);
    read(["00:00", "01:00", "01:00", "02:00"]).is("2019-11-03 04:00", 60, 4);
    read(["00:05:00", "00:10:00", "00:15:00", "00:20:00"]).is("2019-11-03 04:00", 5, 4);
}

#[test]
fn elexon_gives_a_start_beside_the_time_of_publication() {
    let header =
        "SettlementDate,SettlementPeriod,StartTime,CreatedDateTime,SystemSellPrice,SystemBuyPrice";
    let row = "2025-05-02,{n},2025-05-01T23:{t}:00Z,2025-05-03T01:{t}:10Z,{n}.500000000000000000,9";
    prices(
        table(header, row, ["00", "30"]),
        &["--select", "SystemSellPrice"],
    )
    .is("2025-05-01 23:00", 30, 2);
}

#[test]
fn elexon_counts_46_or_50_settlement_periods_when_the_clocks_change() {
    let header = "Settlement Date,Settlement Period,Price";
    prices(table(header, "31/03/2024,{t},{n}.5", 1..=46), &[]).is("2024-03-31 00:00", 30, 46);
    prices(table(header, "27/10/2024,{t},{n}.5", 1..=50), &[]).is("2024-10-26 23:00", 30, 50);
    prices(table(header, "28/10/2024,{t},{n}.5", 1..=50), &[])
        .is_refused(&["line 50", "a day of 24 hours"]);
}

#[test]
fn eia_lists_trading_days_under_its_titles() {
    let file = "Some Gas Price\nhttps://www.eia.gov/x\n10:00:00 GMT-0500 (Eastern Standard Time)\nData Source: none\n\
                Day,Some Gas Price Dollars per Million Btu\n03/4/2024,3.5\n03/1/2024,2.5\n02/29/2024,1.5\n02/28/2024,\n";
    prices(file, &[])
        .has("2024-02-29 00:00", &[1440, 1440, -2880, 1440])
        .says(&["1 gap", "2024-03-02T00:00:00Z"]);
}
