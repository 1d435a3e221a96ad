// The scope's title, and what can be done to it as a whole.
import { ask } from "./ask.js";
import { find } from "./dom.js";
import { kindOf, onView, propose, showsRules } from "./state.js";

export function setUpHeader() {
  onView(({ scope, builtin_types }) => {
    const kind = showsRules() ? "rules" : kindOf(scope);
    const name = { app: "App", rules: "Restrictions and ranks", type: scope, channel: scope }[kind];
    for (const part of document.querySelectorAll("[data-page]")) part.toggleAttribute("hidden", (part.getAttribute("data-page") === "rules") !== showsRules());
    document.title = `${name} · Roles & Permissions`;
    find("h1", "title").textContent = name;
    find("p", "kind").textContent = { app: "Outside channels", type: "Channel type", channel: "Channel", rules: "Across the policy" }[kind];
    find("p", "about").textContent = {
      app: "Grants for users, polls and moderation. They have no effect in a channel.",
      type: "Grants in every channel of this type. A member has those of both its roles.",
      channel: `It follows ${scope.split(":")[0]}, except where a cell is granted or revoked.`,
      rules: "What takes a right away, and who may act on whom.",
    }[kind];

    const [preset, reset, remove] = [find("button", "use-preset"), find("button", "reset"), find("button", "delete-type")];
    reset.hidden = kind === "rules";
    preset.hidden = kind !== "type";
    preset.onclick = () =>
      ask({ title: `Use a preset for ${name}`, about: "It replaces the grants of every role here.", submit: "Use preset", preset: true }, (_, chosen) =>
        propose([{ op: "preset", scope, preset: chosen }]),
      );
    const about = kind === "channel" ? "It loses all its modifiers, and follows its type." : "Built-in roles get their default grants back, and custom roles have nothing here.";
    reset.onclick = () => ask({ title: `Reset ${name}?`, about, submit: "Reset scope" }, () => propose([{ op: "reset_grants", scope }]));
    remove.hidden = kind !== "type" || builtin_types.includes(scope);
    remove.onclick = () =>
      ask({ title: `Delete the type ${name}?`, about: "Its channels lose their modifiers, and every client's request in them is denied.", submit: "Delete type" }, () =>
        propose([{ op: "delete_channel_type", scope }], "messaging"),
      );
  });
}
