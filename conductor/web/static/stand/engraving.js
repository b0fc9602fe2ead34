// One engraving of a part or of the full score. Long music is in sections, which are fetched as they are needed, and
// so are their pages. A page's id is its section's index times PAGE_IDS, plus its own.

import { barIndexAt, NEAR_QUARTERS } from "../common/bars.js";

const PAGE_IDS = 100_000;
const PATIENCE_MILLISECONDS = 60_000;

const sectionOf = (page) => Math.floor(page / PAGE_IDS);

// A fetch that has failed is forgotten, and so is tried again.
function once(promises, key, fetching) {
  if (!promises.has(key)) {
    promises.set(key, fetching());
    promises.get(key).catch(() => promises.delete(key));
  }
  return promises.get(key);
}

export class Engraving {
  warning = "";
  #starts = [];
  #sections = new Map();
  #pageCounts = [];
  #pages = new Map();
  #bars = new Map();

  // `layout` is the part (0 for the full score), any others, the instrument, and a page's width and height.
  static async open(link, layout, quarters) {
    const engraving = new Engraving(link, layout);
    engraving.#starts = await engraving.#ask("sheet/sections");
    await engraving.#section(engraving.#sectionAt(link.piece.bars[barIndexAt(link.piece, quarters)].number));
    return engraving;
  }

  constructor(link, layout) {
    Object.assign(this, { link, layout, piece: link.piece });
  }

  // A written bar's id and page and, once that page has been fetched, its notes.
  bar(number) {
    return this.#bars.get(number) ?? { id: "", page: this.#sectionAt(number) * PAGE_IDS, notes: [] };
  }

  // The written bars that one drawn bar stands for: several, if it is a long rest.
  barsDrawnAs(id) {
    return [...this.#bars.values()].filter((bar) => bar.id === id).map((bar) => bar.bar);
  }

  // The full-size notes of these parts at a place.
  notesAt(parts, quarters) {
    const bar = this.piece.bars[barIndexAt(this.piece, quarters)];
    const here = (note) => Math.abs(bar.start_quarters + note.offset_quarters - quarters) < NEAR_QUARTERS;
    return this.bar(bar.number).notes.filter((note) => parts.includes(note.part) && here(note));
  }

  // The page of this place, and the one that is played after it, which a repeat or a loop may put further back.
  pagesAt(quarters, loop) {
    const first = barIndexAt(this.piece, quarters);
    const page = this.bar(this.piece.bars[first].number).page;
    let ahead = this.piece.bars.slice(first);
    if (loop !== null && quarters < loop.end_quarters) {
      const inLoop = (bar) => bar.start_quarters < loop.end_quarters - NEAR_QUARTERS;
      const again = this.piece.bars.slice(barIndexAt(this.piece, loop.start_quarters));
      ahead = [...ahead.filter(inLoop), ...again];
    }
    const next = ahead.find((bar) => this.bar(bar.number).page !== page);
    return [page, next ? this.bar(next.number).page : null];
  }

  // A promise of the page before or after this one, or of null.
  async beside(page, step) {
    const [section, number] = [sectionOf(page), (page % PAGE_IDS) + step];
    await this.#section(section);
    if (number >= 0 && number < this.#pageCounts[section]) return page + step;
    if (!(section + step in this.#starts)) return null;
    await this.#section(section + step);
    return (section + step) * PAGE_IDS + (step < 0 ? this.#pageCounts[section + step] - 1 : 0);
  }

  // How many pages there are is known only of music in one section.
  pageLabel(page) {
    return this.#starts.length === 1 ? `${page + 1} / ${this.#pageCounts[0]}` : "";
  }

  // A promise of the page's <svg>.
  page(page) {
    return once(this.#pages, page, async () => {
      const section = sectionOf(page);
      await this.#section(section);
      const { svg, notes } = await this.#ask(`sheet/${page % PAGE_IDS}`, { section });
      for (const note of notes) this.#bars.get(note.bar)?.notes.push(note);
      if (page % PAGE_IDS > 0 && section + 1 in this.#starts) this.#section(section + 1); // in good time
      return document.adoptNode(new DOMParser().parseFromString(svg, "image/svg+xml").documentElement);
    });
  }

  #sectionAt(bar) {
    return Math.max(
      0,
      this.#starts.findLastIndex((start) => start <= bar),
    );
  }

  #section(section) {
    return once(this.#sections, section, async () => {
      const { bars, page_count: pageCount, warning } = await this.#ask("sheet", { section });
      for (const bar of bars) this.#bars.set(bar.bar, { ...bar, page: section * PAGE_IDS + bar.page, notes: [] });
      this.#pageCounts[section] = pageCount;
      this.warning ||= warning;
    });
  }

  #ask(path, more = {}) {
    const query = new URLSearchParams({ ...this.layout, ...more });
    return this.link.askJson(`${path}?${query}`, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
  }
}
