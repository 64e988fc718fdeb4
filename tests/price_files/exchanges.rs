//! Other publishers, in the layouts that public descriptions of their files give.

use crate::{across, prices, table};

#[test]
fn nord_pool_gives_both_edges() {
    let header = "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);SE4 Price (EUR)";
    let hours = [
        "01:00:00;27.10.2024 02",
        "02:00:00;27.10.2024 02",
        "02:00:00;27.10.2024 03",
        "03:00:00;27.10.2024 04",
    ];
    let file = table(header, "27.10.2024 {t}:00:00;90;{n}.5", hours);
    prices(file, &["--select", "SE4"]).is("2024-10-26 23:00", 60, 4);
}

#[test]
fn nord_pool_archives_give_ranges_of_hours() {
    let header =
        "Elspot Prices in EUR/MWh;;;\nData was last updated 31-12-2018;;;\n;Hours;SYS;Tromsø";
    let hours = [
        "01-02-2017;22\u{a0}-\u{a0}23",
        "01-02-2017;23 - 00",
        "02-02-2017;00 - 01",
    ];
    prices(
        table(header, "{t};90;{n},50", hours),
        &["--select", "Tromsø"],
    )
    .is("2017-02-01 21:00", 60, 3);
}

#[test]
fn epex_has_a_row_for_each_day() {
    let hours = across(",Hour {n}", 24).replace("Hour 3,", "Hour 3A,Hour 3B,");
    let read = |day: &str, cells: String| {
        prices(
            format!("# Prices\nDelivery day{hours},Baseload\n{day}{cells},90\n"),
            &[],
        )
    };
    read("27/10/2024", across(",{n}.5", 25)).is("2024-10-26 22:00", 60, 25);
    read(
        "01/02/2024",
        across(",{n}.5", 24).replace(",3.5,", ",3.5,,"),
    )
    .is("2024-01-31 23:00", 60, 24);
    read(
        "31/03/2024",
        across(",{n}.5", 23).replace(",2.5,", ",2.5,,,"),
    )
    .is("2024-03-30 23:00", 60, 23);
}

#[test]
fn omie_has_no_header_and_counts_elapsed_periods() {
    let read = |day: &str, count: u32| {
        prices(
            table(
                "MARGINALPDBC;",
                &format!("{day};{{t}};90;{{n}}.5;"),
                1..=count,
            ) + "*\n",
            &["--select", "ES"],
        )
    };
    read("2024;03;31", 23).is("2024-03-30 23:00", 60, 23);
    read("2025;10;26", 100).is("2025-10-25 22:00", 15, 100);
}

#[test]
fn omie_reports_have_the_date_above_a_row_for_each_series() {
    let file = format!(
        "OMIE - Mercado de electricidad;Fecha Emisión :01/02/2024 - 13:00;;02/03/2024;Precio (EUR/MWh);;\n\n{};\n\
         Precio marginal en el sistema español (EUR/MWh){};\nEnergía total (MWh){};\n",
        across(";{n}", 24),
        across(";  {n},50", 24),
        across(";30.000,0", 24),
    );
    prices(&file, &["--select", "español"]).is("2024-03-01 23:00", 60, 24);
    prices(&file, &[]).is_refused(&["--select", "Energía total"]);
}

#[test]
fn gme_has_dates_without_separators() {
    let file = table(
        "\"Data/Date\n(YYYYMMDD)\";\"Ora\n/Hour\";PUN;NORD",
        "20231029;{t};{n},5;90",
        1..=25,
    );
    prices(file, &["--select", "PUN"]).is("2023-10-28 22:00", 60, 25);
}

#[test]
fn pjm_gives_two_clocks_and_the_parts_of_a_price() {
    let header = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,system_energy_price_da,\
                  total_lmp_da,congestion_price_da";
    let file = table(
        header,
        "11/3/2024 {t}:00:00 AM,11/3/2024 1:00:00 AM,1,PJM-RTO,90,{n}.5,0",
        [5, 6],
    );
    prices(file, &[]).is("2024-11-03 05:00", 60, 2);
}

#[test]
fn caiso_calls_its_price_mw_and_has_a_row_for_each_part() {
    let header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,MARKET_RUN_ID,LMP_TYPE,MW";
    let rows = "2024-06-01T{t}:00:00-00:00,2024-06-01,{n},0,A,DAM,LMP,{n}.5\n\
                2024-06-01T{t}:00:00-00:00,2024-06-01,{n},0,A,DAM,MCC,90";
    let file = table(
        header,
        rows,
        [
            "07:00:00-00:00,2024-06-01T08",
            "08:00:00-00:00,2024-06-01T09",
        ],
    );
    prices(&file, &["--select", "LMP"]).is("2024-06-01 07:00", 60, 2);
    prices(&file, &[]).is_refused(&["`LMP`, `MCC`"]);
}

#[test]
fn miso_keeps_standard_time_and_its_date_in_a_title() {
    let day = |date: &str, cells: &str| {
        format!(
            "Day Ahead Market ExPost LMPs\n{date}\n\n,,,All Hours-Ending are Eastern Standard Time (EST)\n\
             Node,Type,Value{}\nA.HUB,Hub,LMP{cells}\nA.HUB,Hub,MCC{}\n",
            across(",HE {n}", 24),
            across(",-.48", 24),
        )
    };
    let cells = across(",{n}.5", 48);
    let (first, second) = cells.split_at(across(",{n}.5", 24).len());
    let flags = ["--select", "A.HUB", "--select", "LMP"];
    prices(day("07/01/2024", first), &flags).is("2024-07-01 05:00", 60, 24);
    prices(
        day("07/01/2024", first) + &day("07/02/2024", second),
        &flags,
    )
    .is("2024-07-01 05:00", 60, 48);
}

#[test]
fn iso_new_england_tags_its_rows() {
    let header = "C,Day-Ahead Energy Market Hourly LMP Report\n\
                  H,Date,Hour Ending,Location ID,Location Name,Locational Marginal Price,Energy Component\n\
                  H,Date,HE,String,String,Number,Number";
    let rows =
        "D,11/03/2024,{t},4000,.H.INTERNAL_HUB,{n}.5,90\nD,11/03/2024,{t},4001,.Z.MAINE,90,90";
    let file = table(header, rows, ["01", "02", "02X", "03"]) + "T,8 lines\n";
    prices(file, &["--select", "4000"]).is("2024-11-03 04:00", 60, 4);
}

#[test]
fn ieso_keeps_standard_time() {
    let yearly = "\\\\Yearly HOEP OR Predispatch Report,,,\n\\\\For 2023,,,\nDate,Hour,HOEP,Hour 1 Predispatch";
    prices(table(yearly, "2023-07-01,{t},{n}.5,90", 1..=3), &[]).is("2023-07-01 05:00", 60, 3);
    let daily = "CREATED AT 2025/06/30 13:00:00 FOR 2025/07/01\nDelivery Hour,Pricing Location,LMP,Energy Loss Price";
    prices(table(daily, "{t},A,{n}.5,90", 1..=3), &[]).is("2025-07-01 05:00", 60, 3);
}

#[test]
fn aeso_stars_the_repeated_hour_ending() {
    let header = "Pool Price\n\n\"\"\n\nDate (HE),Price ($),30Ravg ($),AIL Demand (MW)";
    let read = |hours: &[&str]| {
        prices(
            table(header, "\"{t}\",\"{n}.50\",\"90\",\"9000\"", hours),
            &[],
        )
    };
    read(&[
        "11/03/2024 01",
        "11/03/2024 02",
        "11/03/2024 02*",
        "11/03/2024 03",
    ])
    .is("2024-11-03 06:00", 60, 4);
    read(&[
        "03/09/2024 24",
        "03/10/2024 01",
        "03/10/2024 03",
        "03/10/2024 04",
    ])
    .is("2024-03-10 06:00", 60, 4);
}

#[test]
fn jepx_is_in_shift_jis() {
    let header =
        "受渡日,時刻コード,約定総量(kWh),システムプライス(円/kWh),エリアプライス東京(円/kWh)";
    let file = table(header, "2024/04/01,{t},900,90,{n}.5", 1..=3);
    let (bytes, ..) = encoding_rs::SHIFT_JIS.encode(&file);
    prices(&bytes, &["--select", "東京"]).is("2024-03-31 15:00", 30, 3);
    prices(&bytes, &[]).is_refused(&["システムプライス"]);
}

#[test]
fn ember_gives_utc_beside_local_time() {
    let header = "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)";
    let file = table(
        header,
        "Italy,ITA,2024-10-27 0{t}:00:00,2024-10-27 02:00:00,{n}.5",
        [0, 1],
    );
    prices(file, &[]).is("2024-10-27 00:00", 60, 2);
}

#[test]
fn spp_stamps_ends_in_gmt() {
    let header = "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC";
    let file = table(
        header,
        "06/01/2025 0{n}:00:00,06/01/2025 0{t}:00:00,A,A,{n}.5,0,0,90",
        [6, 7],
    );
    prices(file, &[]).is("2025-06-01 05:00", 60, 2);
}
