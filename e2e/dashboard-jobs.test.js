// Five jobs of an admin, on a large policy, on a laptop's screen and on a phone's.
// The laptop is in light mode and the phone in dark mode, so that axe-core checks the colours of both.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { browser, open, screens, serve } from "./dashboard.js";
import { largePolicy, longID } from "./dashboard-policy.js";

after(() => browser.close());

for (const screen of Object.keys(screens)) {
  describe(`on a ${screen}`, () => {
    let server;
    before(async () => (server = await serve(largePolicy)));
    after(() => server.stop());

    async function start(t, path) {
      const steps = await open(t, server, { path, screen });
      await steps.page.emulateMedia({ colorScheme: screen === "phone" ? "dark" : "light" });
      return steps;
    }

    test("let guests read one channel", async (t) => {
      const { page, menu, follow, arrive, see, column, cell, dialog, review, save, accessible } = await start(t);
      await menu("Channels");
      await see("1 to 20 of 2,000 channels");
      await page.getByLabel("Find a channel").fill("general");
      await see("2 channels with rules");
      assert.deepEqual(await page.getByRole("list", { name: "Found channels" }).getByRole("link").allInnerTexts(), ["messaging:general", "livestream:general-chat"]);
      await accessible("channels");
      await follow("messaging:general");
      await arrive("messaging:general");

      await page.getByLabel("Search actions").fill("read channel");
      await column("guest");
      await cell("Read channel for guest: No, inherited").click();
      await dialog.waitFor();
      await accessible("cell");
      await dialog.getByRole("button", { name: /^Yes / }).click();
      await cell("Read channel for guest: Yes, set here, unsaved").waitFor();
      await accessible("channel");

      await review();
      await see("guest gains Read channel in messaging:general");
      await accessible("review");
      const mayRead = (channel) => server.allowed("-role", "guest", "ReadChannel", channel);
      assert.equal(mayRead("messaging:general"), false);
      await save();
      assert.deepEqual(["messaging:general", "messaging:announcements"].map(mayRead), [true, false]);
    });

    test("stop links for new users", async (t) => {
      const { page, menu, press, confirm, see, unfold, tick, dialog, review, save, accessible } = await start(t, "operator/ops/#page=roles");
      await menu("Restrictions");
      await see("Deny Pin message to legal_viewer and sales_viewer.");
      await accessible("restrictions");
      await press("New restriction");
      await accessible("starters");
      await dialog.getByRole("button", { name: /^verified-links/ }).click();
      await dialog.getByLabel("Name", { exact: true }).fill("no-links-when-new");
      await dialog.getByLabel("What the user is told").fill("new accounts cannot post links yet");
      await unfold("Unless");
      await tick("Unless", "verified", false);
      await unfold("Unless");
      await unfold("When");
      await dialog.getByLabel("Search: When").fill("new_user");
      await page.keyboard.press("Enter");
      await unfold("When");
      await unfold("Except");
      await tick("Except", "moderator");
      await see("When new_user, deny Add links to everyone except moderator.");
      await accessible("rule");
      await confirm("Set restriction");

      await review();
      await see("channel_member loses Add links");
      await dialog.getByRole("region", { name: "Before you save" }).getByText(/new_user.*server's code/).waitFor();
      assert.equal(await dialog.locator(".badge", { hasText: "gains" }).count(), 0);
      await accessible("review-rule");
      await save();
      const mayLink = (...args) => server.allowed("-member", ...args, "AddLinks");
      assert.deepEqual([mayLink("-given", "new_user"), mayLink(), mayLink("-given", "new_user", "-role", "moderator")], [false, true, true]);
    });

    test("copy a role", async (t) => {
      const { page, follow, press, confirm, arrive, see, column, cell, dialog, review, save, accessible } = await start(t, "operator/ops/#page=roles");
      await accessible("roles");
      const copy = async () => {
        await press("Copy moderator");
        await dialog.getByLabel("Name").fill("night_moderator");
        await confirm("Copy role");
      };
      await copy();
      await see("a policy has at most 25 custom ones");
      await accessible("copy");
      await confirm("Cancel");
      await follow("design_viewer");
      await press("Delete role");
      await confirm("Delete role");
      await copy();
      await arrive("night_moderator");
      await page.getByLabel("Search actions").fill("delete");
      await column("livestream");
      await cell("Delete message in livestream: Yes, not the default, unsaved").waitFor();
      await accessible("role");

      await review();
      await see("Delete the role design_viewer, with its grants");
      await see("Copy moderator as night_moderator");
      await see("night_moderator gains");
      await accessible("review-copy");
      await save();
      const may = (...args) => server.allowed("-role", "night_moderator", ...args);
      // The copy has the grants, the exemption from edit-window, and the revoke on one channel.
      assert.deepEqual([may("UpdateMessage"), may("PinMessage", "livestream:other"), may("PinMessage", "livestream:general-chat")], [true, true, false]);
    });

    test("find a change and undo it", async (t) => {
      const revoke = (scope, id) => ({ op: "revoke", scope, role: "channel_member", ids: [id] });
      const mistake = await server.apply("on-call", "spam wave", revoke("messaging", "create-reaction"));
      await server.apply("deploy-bot", "channel closed", revoke(`messaging:${longID(7)}`, "create-message"));
      const { page, press, see, dialog, save, accessible } = await start(t, "operator/ops/#page=history");
      if (screen === "phone") {
        await press("Menu");
        await accessible("drawer");
        await page.keyboard.press("Escape");
      }
      await see("channel closed");
      await accessible("history");
      await page.getByLabel("Changed by").fill("on-call");
      await page.getByText("channel closed").waitFor({ state: "detached" });
      await see("channel_member in messaging: Create reaction");

      await press(`Undo revision ${mistake}`);
      await dialog.getByText("channel_member gains Create reaction").waitFor();
      await accessible("review-undo");
      await save();
      assert.deepEqual([server.allowed("-member", "CreateReaction"), server.allowed("-member", "CreateMessage", `messaging:${longID(7)}`)], [true, false]);
      await page.getByLabel("Changed by").fill("ops");
      await see(`“Undo revision ${mistake}”`);
    });

    test("as a team's admin, make a role and fail to give it too much", async (t) => {
      const { page, press, confirm, arrive, see, column, cell, set, dialog, review, save, accessible } = await start(t, "team/acme/#page=roles");
      await accessible("team-roles");
      await press("New role");
      await dialog.getByLabel("Name").fill("dj");
      await dialog.getByLabel("Rank").fill("68");
      await confirm("Add role");
      await see("takes a rank above 68, and you have 65");
      await dialog.getByLabel("Rank").fill("20");
      await confirm("Add role");
      await arrive("team/dj");

      await page.getByLabel("Search actions").fill("delete");
      await column("messaging");
      await set("Delete message in messaging", "yes");
      await cell("Delete channel in messaging").click();
      const tooMuch = dialog.getByRole("button", { name: /^Yes .*because you do not hold it/ });
      await tooMuch.click({ force: true });
      assert.equal(await tooMuch.isDisabled(), true);
      await accessible("team-cell");
      await confirm("Close");
      await see("2 unsaved edits");

      await review();
      await see(/team\/dj gains .*Delete message/);
      await accessible("team-review");
      await save();
      const may = (team, action) => {
        const request = { user: { id: "u", teams: [team] }, with_team_roles: { [team]: ["team/dj"] }, action, channel: { cid: "messaging:c", team } };
        return server.allowed("-request", JSON.stringify({ request, allowed: true }));
      };
      assert.deepEqual([may("acme", "DeleteMessage"), may("acme", "DeleteChannel"), may("workspace-1", "DeleteMessage")], [true, false, false]);
    });
  });
}
