// Capacity years, which are financial years, such as 2024-25.

const YEARS_AHEAD = 3;

const named = (starts) => `${starts}-${String(starts + 1).slice(2)}`;

export const yearOf = (day) => named(Number(day.slice(0, 4)) - (day.slice(5) < "07" ? 1 : 0));

export const addYears = (year, count) => named(Number(year.slice(0, 4)) + count);

export const isYear = (text) => /^(19|20|21)\d\d-/.test(text) && addYears(text, 0) === text;

export const firstDayOf = (year) => `${year.slice(0, 4)}-07-01`;

export const lastDayOf = (year) => `${addYears(year, 1).slice(0, 4)}-06-30`;

/** The year of a day, and the later ones whose requirement is published. */
export const yearsFrom = (day) =>
  Array.from({ length: YEARS_AHEAD + 1 }, (_, count) => addYears(yearOf(day), count));

/** Whether a dated entry covers any day of a year. */
export const isIn = (year, { first_day, last_day }) =>
  first_day <= lastDayOf(year) && (!last_day || last_day >= firstDayOf(year));
