// Darwin time and trading intervals, whatever the viewer's own time zone. A day is YYYY-MM-DD.

const MINUTE = 60_000;
const INTERVAL = 30 * MINUTE;
const DAY = 48 * INTERVAL;
const DARWIN_OFFSET = 570 * MINUTE;
const ANY_DAY = "2000-01-01";
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS =
  "January February March April May June July August September October November December".split(
    " ",
  );

export const INTERVALS = Array.from({ length: 48 }, (_, index) => index + 1);

/** YYYY-MM-DDThh:mm on a Darwin clock. The services read a time with no offset as Darwin's. */
export const inDarwin = (moment) =>
  new Date(+new Date(moment) + DARWIN_OFFSET).toISOString().slice(0, 16);

export const addDays = (day, count) =>
  new Date(Date.parse(day) + count * DAY).toISOString().slice(0, 10);

export const isDay = (text) =>
  /^(19|20|21)\d\d-\d\d-\d\d$/.test(text) && !isNaN(Date.parse(text)) && addDays(text, 0) === text;

export const intervalEnd = (day, interval) =>
  Date.parse(`${day}T04:00+09:30`) + interval * INTERVAL;

export const intervalStart = (day, interval) => intervalEnd(day, interval - 1);

/** Under 1 before the trading day, and over 48 after it. */
export const intervalOf = (day, moment) =>
  Math.floor((+new Date(moment) - intervalStart(day, 1)) / INTERVAL) + 1;

/** The trading day that holds a moment. */
export const tradingDay = (moment) => inDarwin(+new Date(moment) - 8 * INTERVAL).slice(0, 10);

export const clock = (moment) => inDarwin(moment).slice(11);

export const endTime = (interval) => clock(intervalEnd(ANY_DAY, interval));

export const between = (start, end) =>
  +new Date(end) - +new Date(start) === DAY ? "All day" : `${clock(start)}–${clock(end)}`;

/** From the start of one interval to the end of another. */
export const period = (first, last) =>
  between(intervalStart(ANY_DAY, first), intervalEnd(ANY_DAY, last));

let aheadMs = 0;

/** The market's clock, which may be simulated, as it was last read and has run since. */
export const marketTime = {
  set: (moment) => (aheadMs = Date.parse(moment) - Date.now()),
  now: () => Date.now() + aheadMs,
};

function withoutYear(day) {
  const date = new Date(day);
  const month = MONTHS[date.getUTCMonth()].slice(0, 3);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${month}`;
}

export const longDay = (day) => `${withoutYear(day)} ${day.slice(0, 4)}`;

/** The year is left out only if it is this one. */
export const shortDay = (day) =>
  day.slice(0, 4) === inDarwin(marketTime.now()).slice(0, 4) ? withoutYear(day) : longDay(day);

export const monthName = (month) => `${MONTHS[month.slice(5, 7) - 1]} ${month.slice(0, 4)}`;

export const dateOf = (moment) => longDay(inDarwin(moment).slice(0, 10));

export const when = (moment) => `${shortDay(inDarwin(moment).slice(0, 10))}, ${clock(moment)}`;

export const whenInYear = (moment) => `${dateOf(moment)}, ${clock(moment)}`;

/** The time alone, if it is on today's date. */
export const since = (moment) =>
  dateOf(moment) === dateOf(marketTime.now()) ? clock(moment) : when(moment);

/** Rounded down, so that a countdown never promises time that is not there. */
export function timeUntil(moment, now) {
  const minutes = Math.max(Math.floor((+new Date(moment) - +new Date(now)) / MINUTE), 0);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  return hours ? `${hours} h ${minutes % 60} min` : `${minutes} min`;
}
