import { shapeOf } from "./clean.ts";
import { type Bytes, type Page, pagesOf } from "./pages.ts";

/** A log of up to 48 pages (3 MB, or 48,000 lines) is ranked whole. */
const LAST_PAGES = 16;
const OTHER_PAGES = 32;
const ALARMS_PER_PAGE = 200;
const MAX_SHAPES = 20_000;
const ALARM =
  /(?:##\[error|[Ee]rror|ERR|[Ff]ail|FAIL|[Ff]atal|panic|Exception|Traceback|not ok|exited with [1-9]|[●✕✖✗✘])[^\n]{0,30}/g;

const LOUD = /^(?:##|exited|FAIL|panic|not ok|[●✕✖✗✘])/;

export interface Sifted {
  pages: Page[];
  /** Of the whole log. */
  lines: number;
}

/** Bounds what is ranked: of a huge log it keeps the end, and the pages around alarms that were not heard before. */
export async function sift(bytes: Bytes): Promise<Sifted> {
  const heard = new Map<string, number>();
  const recent: { page: Page; worth: number }[] = [];
  const kept: typeof recent = [];
  let lastNews = 0;
  let lines = 0;
  for await (const page of pagesOf(bytes)) {
    lines += page.lines;
    const news = newsIn(page.text, heard);
    const before = recent.at(-1);
    // A block may begin on the page before its alarm, and end on the next.
    if (before) before.worth = Math.max(before.worth, news / 2);
    recent.push({ page, worth: Math.max(news, lastNews / 2) });
    lastNews = news;
    const oldest = recent.length > LAST_PAGES && recent.shift();
    if (oldest && kept.push(oldest) > OTHER_PAGES) {
      const least = kept.reduce((at, { worth }, i) => (worth < (kept[at]?.worth ?? 0) ? i : at), 0);
      kept.splice(least, 1);
    }
  }
  return { pages: [...kept, ...recent].map(({ page }) => page), lines };
}

function newsIn(text: string, heard: Map<string, number>): number {
  let news = 0;
  const alarms = [...new Set(text.match(ALARM))];
  for (const alarm of [...alarms.filter((each) => LOUD.test(each)), ...alarms].slice(
    0,
    ALARMS_PER_PAGE,
  )) {
    const shape = shapeOf(alarm);
    const times = (heard.get(shape) ?? 0) + 1;
    if (heard.size >= MAX_SHAPES) heard.clear();
    // A copy, as a slice would keep its whole page alive.
    heard.set(times > 1 ? shape : Buffer.from(shape).toString(), times);
    news = Math.max(news, (LOUD.test(alarm) ? 4 : 1) / times);
  }
  return news;
}
