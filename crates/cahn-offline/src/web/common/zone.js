// Times, as seconds since 1970, shown in one time zone.

const HOUR = 3600;
const DAY = 24 * HOUR;
const MONTH = 30 * DAY;
const MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
/** Lengths of time that people count in. */
const ROUND_SPANS = [
  ...[1, 5, 15, 30, 60, 300, 900, 1800],
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 7, 14].map((days) => days * DAY),
  ...[1, 2, 3, 6, 12, 24, 60, 120, 600].map((months) => months * MONTH),
];

const seconds = (stamp) => Date.parse(stamp) / 1000;

function spanWords(span) {
  const units = Object.entries({ day: DAY, hour: HOUR, minute: 60 });
  const [unit, size] = units.find(([, size]) => span % size === 0) ?? ["second", 1];
  return `${amount(span / size)} ${unit}${span === size ? "" : "s"}`;
}

/** The hours and minutes of a wall-clock time, and the seconds if it has any. */
function clockWords(wall) {
  return new Date(wall * 1000).toISOString().slice(11, Math.floor(wall) % 60 ? 19 : 16);
}

class Zone {
  #format;
  #offsets;
  #offsetsByDay = new Map();

  /**
   * `offsets` are Cahn's own rules: pairs of an instant and the offset from then on. Without them the browser's rules
   * apply, which may be older. A browser older than the zone falls back on UTC, and `name` says so.
   */
  constructor(name, offsets = []) {
    this.name = name;
    this.#offsets = offsets;
    if (offsets.length > 0) return;
    const format = (timeZone) => new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
    try {
      [this.#format, this.name] = [format(name), name];
    } catch {
      [this.#format, this.name] = [format("UTC"), "UTC"];
    }
  }

  /** What the zone's clocks show, as if that were UTC. Asking Intl is slow, so it is asked once for most days. */
  wall(time) {
    const day = Math.floor(time / DAY);
    if (!this.#offsetsByDay.has(day)) {
      const [first, last] = [this.#offset(day * DAY), this.#offset((day + 1) * DAY)];
      this.#offsetsByDay.set(day, first === last ? first : null);
    }
    return time + (this.#offsetsByDay.get(day) ?? this.#offset(time));
  }

  /** The offset in force at `time`, as in UTC-06:00. */
  offsetWords(time) {
    const offset = this.#offset(time);
    return `UTC${offset < 0 ? "-" : "+"}${clockWords(Math.abs(offset))}`;
  }

  instant(wall) {
    return wall - this.#offset(wall - this.#offset(wall));
  }

  clock(time) {
    return clockWords(this.wall(time));
  }

  day(time) {
    const date = this.#date(time);
    return `${date.getUTCDate()} ${MONTH_NAMES[date.getUTCMonth()]}`;
  }

  date(time) {
    return `${this.day(time)} ${this.#date(time).getUTCFullYear()}`;
  }

  stamp(time) {
    return `${this.date(time)}, ${this.clock(time)}`;
  }

  /** With no year. */
  brief(time) {
    return `${this.day(time)} ${this.clock(time)}`;
  }

  /** Round times from `from` to `to`, about `count` at most. */
  ticks(from, to, count) {
    const step = ROUND_SPANS.find((span) => span * count >= to - from) ?? ROUND_SPANS.at(-1);
    const start = this.#date(from);
    const months = step / MONTH;
    const firstMonth = Math.floor((start.getUTCFullYear() * 12 + start.getUTCMonth()) / months) * months;
    const wallOf = (index) =>
      step < MONTH
        ? (Math.floor(this.wall(from) / step) + index) * step
        : Date.UTC(2000, firstMonth - 2000 * 12 + index * months) / 1000;
    const times = Array.from({ length: Math.ceil(count) + 3 }, (_, index) => this.instant(wallOf(index)));
    return [...new Set(times)].filter((time) => from <= time && time <= to);
  }

  tickLabels(times) {
    const isMidnight = (time) => this.wall(time) % DAY === 0;
    const areMonths =
      times.length > 1 && times.every((time) => isMidnight(time) && this.#date(time).getUTCDate() === 1);
    return times.map((time) => {
      const date = this.#date(time);
      if (areMonths) return date.getUTCMonth() ? MONTH_NAMES[date.getUTCMonth()] : String(date.getUTCFullYear());
      return isMidnight(time) ? this.day(time) : this.clock(time);
    });
  }

  #date(time) {
    return new Date(this.wall(time) * 1000);
  }

  #offset(time) {
    if (this.#offsets.length > 0) return (this.#offsets.findLast(([from]) => from <= time) ?? this.#offsets[0])[1];
    const [, sign, hours, minutes] = /GMT([+-])(\d+):(\d+)/.exec(this.#format.format(time * 1000)) ?? [0, "+", 0, 0];
    return (sign === "-" ? -1 : 1) * (hours * HOUR + minutes * 60);
  }
}
