// What the orchestra says of the player at this stand.

import { byId } from "../common/dom.js";

const isOwn = (link, player) => player.id === link.latest.welcome?.player;

export const ownPlayer = (link) => link.latest.directions?.players.find((player) => isOwn(link, player)) ?? null;

export function ownStatus(link, status) {
  return status.seats.flatMap((seat) => seat.players).find(({ player }) => isOwn(link, player)) ?? null;
}

export const maySteer = (link) => Boolean(link.latest.room?.may_steer);

// The instrument that the part is written out for. Empty for the part's own.
export const ownInstrument = () => byId("join").elements.instrument.value;
