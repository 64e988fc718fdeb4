//! The words by which columns and rows are known, in the languages of the main markets.
//!
//! Each constant is a vocabulary for [`super::Name::has`].

pub const PRICE: &str = "*price *preis *prix *precio *preço *prezzo *prijs pret preț pris spotpris \
    cena hinta hind fiyat ptf *lmp *lbmp rrp hoep spp smp mcp pun *dayahead *intraday *auction \
    *auktion spot цена τιμή *プライス *価格 *价格 *电价 *가격";
pub const CURRENCY: &str = "eur euro euros usd gbp aud cad nzd chf dkk nok sek pln czk huf ron bgn \
    jpy inr brl dollars ct cent cents kr øre öre zł";
/// Words that make a name a price's, though it speaks of a volume too.
pub const MONEY: &str = "*price *preis *prix *precio *prezzo *prijs *weighted vwap mcp";
/// Amounts of energy.
pub const VOLUME: &str = "*volum *quantit menge";
/// Other numbers that may stand beside a price, or have the word in their name, and are no price.
pub const NOT_PRICE: &str = "*demand load last *generation *consumption *capacity *temperature \
    *congestion loss losses *component *adjustment ravg *rolling *flag count id code type \
    *pricearea anrainer *neighbo geoid";
/// Words that a price's name may have without saying whose price it is.
pub const UNSPECIFIC: &str =
    "day ahead electricity market pool clearing settlement hourly per in m k wh whr whe";
pub const POWER_UNIT: &str = "mw gw kw mwh gwh kwh";
pub const FORECAST: &str =
    "*forecast *predicted *prediction *prognose *prognos *prévision *prevision fcst";
/// Further values that mark a row as no realised price.
pub const ESTIMATE: &str = "*predispatch projected projection estimate estimated";
/// Columns of numbers that only count the rows.
pub const ROW_NUMBER: &str = "unnamed0 index indexlevel0";

/// Columns whose values name different series, even where those do not overlap in time.
pub const PLACE: &str = "area *pricearea zone *biddingzone *region *node hub *location \
    *settlementpoint market country currency unit units gebiet";
pub const IDENTIFIER: &str =
    "id ptid *node *location zone area *sequence *intervention *version *scenario";
/// Columns that say what the prices are in.
pub const UNIT: &str = "unit units uom currency einheit währung";

pub const TIME: &str = "*time *date *datum *zeit *fecha *epoch *unix *utc *gmt *period *interval \
    *hour ts dt day tag data dato mtu start end from to von bis issued month дата *受渡日 *日期 \
    *날짜 *일자";
/// Whole names that programs give to a column of times.
pub const TIME_INDEX: &str = "index indexlevel0 t x millis";
pub const START: &str = "*start *begin from von ab anfang inicio début fra van";
pub const END: &str = "end ends *ending *endtime *enddate *hourend *intervalend *periodend \
    *lastday *lastdelivery he to until till bis ende fin til tot";
/// Ends that name the last day of delivery, and not the day after it.
pub const LAST_DAY: &str = "*lastday *lastdelivery inclusive incl";
pub const DELIVERY: &str = "*deliver *liefer *livraison *entrega *consegna *levering *target \
    *valid *flowdate *gasflow *gasday *forecasted strip *contractmonth";
/// When a figure was made, as opposed to the time that it is for.
pub const ISSUE: &str = "*issue *created *creation *publish *publication *update *modified \
    *changed *asof *vintage *generated *retrieved *runtime *rundate run made origin *erstellt \
    *exported *extracted *downloaded *printed *emisión *emision *knownat *availableat \
    *availablefrom";
/// May be either, and so is the time of issue only where another column gives the delivery.
pub const PERHAPS_ISSUE: &str = "*forecast fcst *reference ref base init";
/// When a price was struck. Some markets call the day of delivery so, if they give no other.
pub const TRADE: &str = "*trade *trading *handel *observ *assessment *pricedate *settledate";
/// When a price was struck or reported, and never the day of delivery of hourly prices.
pub const STRUCK: &str = "*reportdate *reportday *reportingdate *reported *dateofreport \
    *auctiondate *auctionday *auctiontime *auctionof *auctionon *auktionsdatum *auktionstag \
    *quote *valuation *curvedate *snapshot *transaction *execut";
/// When a contract stops trading.
pub const EXPIRY: &str = "*expir *lasttrad *maturity";
/// Columns of forward contracts.
pub const CONTRACT: &str = "*contract *kontrakt *product *produkt *tenor *strip *deliver *liefer \
    *instrument *maturity *expir *symbol month period";
/// Columns in which a date stands for its whole month.
pub const WHOLE_MONTH: &str = "month monat liefermonat mes mois mese";
pub const ZONE: &str = "*timezone *zeitzone tz *utcoffset";
pub const REPEATED_HOUR: &str = "*repeatedhour";

pub const YEAR: &str = "year yyyy jahr año ano année anno år";
pub const MONTH: &str = "month monat mes mois mese måned";
pub const DAY: &str = "day tag día dia jour giorno dag";
pub const HOUR: &str =
    "*hour hr he h time stunde hora heure ora uur godzina hodina saat timme tunti *시간";
pub const TIME_OF_DAY: &str = "time hhmm zeit uhrzeit tid aika hora heure";
pub const MINUTE: &str = "minute min minuto";
pub const PERIOD: &str =
    "*period *interval *halfhour *quarterhour *viertelstunde sp isp mtu slot hh qh *時刻コード";

/// Labels of rows that sum up the others.
pub const SUMMARY: &str = "total totals subtotal grandtotal sum summe gesamt average avg mean \
    mittelwert durchschnitt median min max minimum maximum base baseload peak peakload offpeak \
    offpeakload offpeak1 offpeak2 count";
/// Names of tables, and of their prices, that sum up another table.
pub const AGGREGATE: &str = "*average avg mean min max minimum maximum *baseload *peakload block \
    blocks *aggregate *summary *statistic";
