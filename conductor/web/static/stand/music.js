// The music on the stand, and where the player is in it.

import { barAt, barHeading, writtenBar } from "../common/bars.js";
import { byId, isForControl, setText } from "../common/dom.js";
import { keyWords, partNames, partsOf } from "../common/format.js";
import { notify, showingErrors } from "../common/notices.js";
import { showOffers } from "../common/offer.js";
import { stateWords } from "../common/state.js";
import { Engraving } from "./engraving.js";
import { Layout } from "./layout.js";
import { LoopChoice } from "./loop.js";
import { barBox, moveCursor, WrongNotes } from "./marks.js";
import { maySteer, ownPlayer, ownStatus } from "./own-seat.js";
import { PageTurner } from "./page-turner.js";
import { restAt, restWords } from "./rests.js";

const REACH_PIXELS = 24; // how far above or below its staff a click still means a bar
const HEARD_REACH_QUARTERS = 4;
const RETRY_MILLISECONDS = 2000;

export function runMusic(link, playback) {
  const music = new Music(link);
  link.on("piece", () => music.changePiece());
  playback.watch((place) => music.playBack(place));
  link.on("directions", (directions) => music.direct(directions));
  link.on("status", () => music.show());
  link.on("heard", (heard) => music.hear(heard));
  showOffers(link, () => maySteer(link));
  byId("back").onclick = () => music.browse(-1);
  byId("forward").onclick = () => music.browse(1);
  byId("sheet").onclick = (event) => music.touch(event);
  addEventListener("keydown", (event) => isForControl(event) || music.press(event));
  return music;
}

class Music {
  engraving = null;
  // Where the cursor is.
  quarters = 0;
  #wrongNotes = new WrongNotes();
  #pages = new PageTurner(() => this.#drawMarks());
  #layout = new Layout(() => this.engrave());
  #asked = "";
  #cue = null;
  #heardQuarters = null;
  // What is being played back, and the place in it.
  #playedBack = null;
  #loop;
  // The page that the player has turned to by hand.
  #browsing = null;

  constructor(link) {
    this.link = link;
    this.#loop = new LoopChoice(link, () => this.#drawMarks());
    new ResizeObserver(() => this.#drawMarks()).observe(byId("sheet"));
  }

  get #parts() {
    return partsOf(ownPlayer(this.link) ?? { part: 0, also: [] });
  }

  changePiece() {
    this.#wrongNotes.clear();
    this.quarters = 0;
    this.engrave();
  }

  async engrave() {
    const layout = this.link.piece && this.#layout.measure(this.link.piece, this.#parts);
    const asked = JSON.stringify([this.link.piece?.id, layout]);
    if (!layout || asked === this.#asked) return;
    this.#asked = asked;
    this.#open(null, "Engraving…");
    while (asked === this.#asked && this.engraving === null) {
      try {
        const engraving = await Engraving.open(this.link, layout, this.link.latest.status?.place_quarters ?? 0);
        if (asked === this.#asked) this.#open(engraving);
      } catch (error) {
        if (asked === this.#asked) this.#open(null, `The music has not come. ${error.message} Trying again…`);
        await new Promise((done) => setTimeout(done, RETRY_MILLISECONDS));
      }
    }
  }

  playBack(place) {
    this.#playedBack = place?.what.isOfThisPiece ? place : null;
    this.show();
  }

  direct({ cue, state }) {
    if (cue.number !== this.#cue) this.#heardQuarters = null;
    if (cue.number !== this.#cue && state === "playing") this.#wrongNotes.clear();
    this.#cue = cue.number;
    this.engrave();
    this.#drawMarks();
  }

  hear(heard) {
    if (!heard.early) this.#heardQuarters = heard.place_quarters;
    if (this.#wrongNotes.learn(heard) && this.engraving) this.#wrongNotes.draw(this.engraving, this.#parts);
    this.#browsing = null;
    this.show();
  }

  show() {
    const { piece, latest } = this.link;
    if (!piece || !latest.status || !latest.directions || byId("music").hidden) return;
    const own = ownStatus(this.link, latest.status);
    const [quarters, rest] = this.#cursorPlace(
      this.#parts.map((number) => piece.parts[number - 1]),
      latest.status,
      own,
    );
    const moved = quarters !== this.quarters;
    if (moved) this.#browsing = null;
    this.quarters = quarters;
    setText(byId("place"), barHeading(barAt(piece, quarters).label));
    const doing = this.#playedBack ? `Hearing ${this.#playedBack.what.name}` : ownWords(stateWords(this.link), own);
    setText(byId("state"), `${doing} · ${partNames(piece, this.#parts)}`);
    setText(byId("rest"), rest === null ? "" : restWords(piece, rest, quarters));
    setText(byId("play"), latest.status.state === "playing" ? "Pause" : "Play");
    if (this.engraving === null) return;
    const loop = this.#playedBack ? null : latest.directions.loop;
    if (this.#browsing === null) this.#pages.follow(...this.engraving.pagesAt(quarters, loop));
    if (moved) moveCursor(this.engraving, this.#parts, quarters);
  }

  browse = showingErrors(async (step) => {
    const { engraving } = this;
    if (engraving === null) return;
    const from = this.#browsing ?? engraving.pagesAt(this.quarters, null)[0];
    const page = (await engraving.beside(from, step)) ?? from;
    const next = await engraving.beside(page, 1);
    if (engraving !== this.engraving) return;
    this.#browsing = page;
    this.#pages.showPair(page, next);
  });

  touch({ clientX: x, clientY: y }) {
    const clicked = [...byId("sheet").querySelectorAll(".measure")].find((bar) => {
      const box = barBox(bar);
      return box.left <= x && x < box.right && box.top - REACH_PIXELS < y && y < box.bottom + REACH_PIXELS;
    });
    const bars = (clicked && this.engraving?.barsDrawnAs(clicked.id)) ?? [];
    if (bars.length > 0 && !this.#loop.touch(bars)) this.link.steer("go_to", { bar: bars[0] });
  }

  press(event) {
    const turn = { PageUp: -1, PageDown: 1 }[event.key];
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (byId("music").hidden || document.querySelector("dialog[open]") || event.altKey || !(turn || step)) return;
    event.preventDefault();
    if (turn) this.browse(turn);
    else this.link.steer("go_to", { bar: Math.max(1, barAt(this.link.piece, this.quarters).number + step) });
  }

  // The cursor's place, and the long rest that it is in, if any.
  #cursorPlace(parts, status, own) {
    const { bar, offset } = this.#playedBack ?? {};
    if (bar) return [writtenBar(this.link.piece, bar).start_quarters + offset, null];
    if (status.offer) return [status.offer.place_quarters, null]; // the slip may be on a page that has been turned
    const place = (own?.playing ? own : status).place_quarters;
    const rest = restAt(parts, place);
    // The orchestra's idea of a player runs on between their notes. The cursor waits on the note that they played.
    const near = this.#heardQuarters !== null && Math.abs(place - this.#heardQuarters) < HEARD_REACH_QUARTERS;
    return [own?.playing && near && rest === null ? this.#heardQuarters : place, rest];
  }

  #open(engraving, words) {
    this.engraving = engraving;
    this.#browsing = null;
    this.#pages.open(engraving, words);
    if (engraving?.warning) notify(engraving.warning);
    this.show();
  }

  #drawMarks() {
    if (this.engraving === null) return;
    this.#wrongNotes.draw(this.engraving, this.#parts);
    this.#loop.draw(this.engraving);
    moveCursor(this.engraving, this.#parts, this.quarters);
  }
}

function ownWords(state, own) {
  if (state !== "Playing") return state;
  if (!own?.playing) return "Join in when you like";
  return Math.abs(own.shift) < 0.5 ? "Following you" : `Following you, key ${keyWords(Math.round(own.shift))}`;
}
