// The rules of the room, and moving or removing players.

import { button, byId, element, setChoices, setText, whenChanged } from "../common/dom.js";
import { playerName, SOURCE_NAMES } from "../common/format.js";
import { HEARING } from "../common/hearing.js";
import { MoreParts } from "../common/more-parts.js";

// The players whose list of parts is open. Each tick redraws the rows, and must not close it.
const opened = new Set();

export function runClassroom(link) {
  const rules = ["locked", "pupils_steer", "lone_steers", "keep_sound"].map((name) => [
    name,
    byId(name.replace("_", "-")),
  ]);
  for (const [, box] of rules) {
    box.onchange = () => link.send("set_room", Object.fromEntries(rules.map(([name, each]) => [name, each.checked])));
  }
  link.on("room", (room) => {
    for (const [name, box] of rules) box.checked = room[name];
  });

  const showPlayers = whenChanged(({ players, parts }) => {
    const nobody = element("li", { className: "hint" }, "No one has taken a seat yet.");
    byId("players").replaceChildren(...(players.length ? players.map((one) => row(link, one, parts)) : [nobody]));
  });
  link.on("directions", ({ players }) => {
    const parts = [...(link.piece?.parts.map((part) => [part.number, part.name]) ?? []), [0, "Conductor"]];
    showPlayers({ players: players.map((player) => ({ ...player, delay_seconds: 0 })), parts });
  });

  link.on("status", ({ seats }) => {
    for (const { player, hearing } of seats.flatMap((seat) => seat.players)) {
      const shown = byId(`hearing-${player.id}`);
      if (shown === null) continue;
      setText(shown, HEARING[hearing]?.desk ?? "");
      shown.dataset.hearing = hearing ?? "";
    }
  });
}

function row(link, player, parts) {
  const name = playerName(player);
  const part = element("select", { ariaLabel: `Part of ${name}`, disabled: !player.id.startsWith("web-") });
  setChoices(part, parts);
  part.value = player.part;
  const move = () => {
    const own = Number(part.value);
    link.send("move_player", { player: player.id, part: own, also: more.ticked(own) });
  };
  const more = new MoreParts("More parts", move);
  more.offer(link.piece?.parts ?? [], player.also);
  more.besides(player.part);
  more.node.inert = part.disabled;
  more.node.hidden ||= part.disabled && player.also.length === 0;
  more.node.open = opened.has(player.id);
  more.node.ontoggle = () => (more.node.open ? opened.add(player.id) : opened.delete(player.id));
  part.onchange = move;
  const remove = () => link.send("remove_player", { player: player.id });
  const how = element("small", {}, player.present ? SOURCE_NAMES[player.source] : "away");
  const hearing = element("small", { id: `hearing-${player.id}`, className: "hearing" });
  return element(
    "li",
    {},
    element("span", {}, element("strong", {}, name), " ", how, hearing),
    part,
    button("Remove", remove, { ariaLabel: `Remove ${name}`, className: "small" }),
    more.node,
  );
}
