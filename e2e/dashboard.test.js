// What the dashboard does besides the five jobs of dashboard-jobs.test.js.
import assert from "node:assert/strict";
import { readFileSync, renameSync } from "node:fs";
import { after, test } from "node:test";
import { browser, open, screens, serve } from "./dashboard.js";
import { largePolicy, longID } from "./dashboard-policy.js";

after(() => browser.close());

/** Serves a document for one test, and opens a page on it. */
async function start(t, document, options = {}) {
  const server = await serve(document, options);
  t.after(server.stop);
  return { server, ...(await open(t, server, options)) };
}

test("a cell shows the result, and the common roles are in sight", async (t) => {
  const { page, cell, see, menu, follow, press, arrive, accessible } = await start(t, largePolicy);
  for (const label of ["global_admin: All teams", "guest: No", "user: Own", "channel_member: Yes", "support_agent: Yes, not the default"]) await cell(`Read channel for ${label}`).waitFor();
  const inSight = await page.locator("thead a").evaluateAll((links) => links.filter((a) => a.getBoundingClientRect().right <= innerWidth).map((a) => a.innerText.split("\n")[0]));
  assert.deepEqual(inSight.slice(0, 7), ["guest", "user", "channel_member", "channel_moderator", "moderator", "admin", "support_agent"]);
  await page.getByLabel("Search actions").fill("pin");
  await see("Pin or unpin a message.");
  await accessible("type");

  await menu("Channels");
  await page.getByLabel("Find a channel").fill("!members");
  await see("1 to 20 of 1,000 channels");
  await press("Next");
  await see(`messaging:${longID(20)}`);
  await menu("Teams");
  await see("1 to 20 of 10,000 teams");
  await accessible("teams");
  await page.getByLabel("Find a team").fill("ACM");
  await follow("acme");
  await arrive("messaging");
  await cell("Create channel for user: No, set here").waitFor();
  await cell("Pin message for team/helper: Yes, set here").waitFor();
  await cell("Pin message for moderator: Yes, inherited").waitFor();
});

test("edit, review and save by keyboard, through chatperm serve", async (t) => {
  const server = await serve({}, { standalone: true });
  t.after(server.stop);
  const { page, cell, see, dialog } = await open(t, server, { path: server.url });
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
  };
  await page.getByLabel("Search actions").fill("add links");
  await keys("Tab", "Tab", "Tab", "ArrowRight", "ArrowRight", "Enter");
  await see("Add links for channel_member");
  await keys("ArrowUp", "ArrowUp", "Enter");
  await cell("Add links for channel_member: No, not the default, unsaved").waitFor();
  await dialog.waitFor({ state: "hidden" });
  await keys("Tab", "Tab", "Enter");
  await see("channel_member loses Add links in messaging");
  await keys("Tab", "Enter");
  await see("The changes are in force.");
  assert.equal(server.allowed("-member", "AddLinks"), false);
});

test("try a request from the form, or from a line of the log", async (t) => {
  const teams = { red: { roles: { "team/dj": 5 }, grants: { messaging: { "team/dj": ["delete-message"] } } } };
  for (const screen of Object.keys(screens)) {
    const { page, press, set, tick, see, accessible } = await start(t, { version: 3, teams }, { screen });
    const verdict = (name, text) => page.getByRole("region", { name }).getByText(text).waitFor();
    await page.getByLabel("Search actions").fill("read channel");
    await set("Read channel for guest", "yes");
    await press("Try a request");
    for (const [name, value] of Object.entries({ action: "ReadChannel", role: "guest", channel_role: "" })) await page.locator(`[name=${name}]`).selectOption(value);
    await verdict("As saved", "you (guest) may not ReadChannel");
    await verdict("With your edits", "you (guest) may ReadChannel");

    await page.locator("[name=action]").selectOption("DeleteMessage");
    await page.locator("[name=team]").fill("red");
    await page.getByText("Extra roles").click();
    await tick("also holds", "team/dj");
    await verdict("As saved", "may DeleteMessage");
    await accessible("try");

    const request = { user: { id: "u7", role: "guest" }, action: "ReadChannel", channel: { cid: "messaging:lobby" } };
    await page.getByLabel("Paste a line").fill(JSON.stringify({ msg: "decision", event: { allowed: false, reason: "no_grant", request } }));
    await verdict("With your edits", "u7 (guest) may ReadChannel");
    await verdict("As logged", "no_grant");
    await page.getByLabel("Paste a line").fill(`{"msg": "started"}`);
    await see("the line has no decision");
  }
});

test("two editors of one restriction", async (t) => {
  const mute = { name: "mute", actions: ["CreateMessage"], when: ["muted"] };
  const { server, page, press, confirm, see, unfold, tick, dialog, review, save, accessible } =
    await start(t, { version: 2, facts: { muted: "" }, restrictions: [mute] }, { path: "operator/ops/#page=restrictions" });
  const theirs = (except) => server.apply("on-call", "let staff talk", { op: "set_restriction", restriction: { ...mute, except } });
  await press("Edit restriction mute");
  await unfold("Actions to deny");
  await dialog.getByLabel("Search: Actions to deny").fill("reply");
  await tick("Actions to deny", "Create reply");
  await confirm("Set restriction");
  await review();
  await theirs(["admin"]);
  await confirm("Save");
  const conflict = dialog.getByRole("group", { name: "Conflict" });
  await conflict.getByText(/^on-call/).waitFor();
  await conflict.getByText("except admin").waitFor();
  assert.equal(await dialog.getByRole("button", { name: "Save", exact: true }).isDisabled(), true);
  await accessible("conflict");

  await confirm("Replace it with mine");
  await conflict.waitFor({ state: "detached" });
  await dialog.getByRole("region", { name: "Your edits" }).waitFor();
  await server.apply("deploy-bot", "", { op: "revoke", scope: "livestream:other", role: "user", ids: ["add-links"] });
  await save();
  assert.equal(server.allowed("-role", "admin", "-given", "muted", "CreateReply"), false);

  await press("Delete restriction mute");
  await confirm("Delete restriction");
  await see("1 unsaved edit");
  await theirs(["moderator"]);
  await see("The policy has changed since this page was loaded.");
  await press("Show the latest");
  await page.getByText("The policy has changed since").waitFor({ state: "detached" });
  await review();
  await confirm("Keep theirs");
  await see("No unsaved edits");
  await page.getByRole("list", { name: "Restrictions" }).getByText("except moderator").waitFor();
});

test("the restriction editor writes All, Spare and Only, and the review warns of a deleted fact", async (t) => {
  const { server, page, press, confirm, see, unfold, tick, menu, dialog, review, save } =
    await start(t, { version: 2, roles: ["intern"], facts: { old: "" } }, { path: "operator/ops/#page=restrictions" });
  await press("New restriction");
  await dialog.getByRole("button", { name: /^Start from nothing/ }).click();
  await dialog.getByLabel("Name", { exact: true }).fill("interns-look");
  await confirm("Set restriction");
  await dialog.getByRole("alert").waitFor();
  await dialog.getByLabel("What to deny").selectOption("all");
  await unfold("leave alone");
  await tick("leave alone", "Read channel");
  await unfold("Only to these roles");
  await tick("Only to these roles", "intern");
  await see("Deny every action to intern. It never denies Read channel.");
  await confirm("Set restriction");
  await press("Delete fact old");
  await confirm("Delete fact");
  await menu("Roles and ranks");
  await page.getByLabel("Rank of intern").fill("10");
  await page.keyboard.press("Tab");
  await see("3 unsaved edits");

  await review();
  await dialog.getByRole("region", { name: "Before you save" }).getByText(/old.*denied/).waitFor();
  await save();
  const may = (role, action) => server.allowed("-member", "-role", role, action);
  assert.deepEqual([may("intern", "ReadChannel"), may("intern", "CreateMessage"), may("user", "CreateMessage")], [true, false, true]);
  assert.deepEqual(JSON.parse(readFileSync(server.file, "utf8")).ranks, { intern: 10 });
});

test("names stay text in every page", async (t) => {
  const html = `<img src=x onerror=alert(1)>`;
  const [team, channel] = [`${html}/%41:`, `messaging:${html}&role=x`];
  const { server, page, press, confirm, see, set, menu, follow, arrive, review, save } = await start(t, {
    version: 3,
    roles: [html, "constructor", "__proto__"],
    facts: { muted: html },
    restrictions: [{ name: "mute", actions: ["AddLinks"], when: ["muted"], except: [html], message: html }],
    grants: { [channel]: { [html]: ["read-channel"] } },
    teams: { [team]: { roles: { [`team/${html}`]: 1 } } },
  });
  await server.apply(html, html, { op: "set_rank", role: html, rank: 5 });
  await page.evaluate(() => new MutationObserver(() => document.images.length > 1 && reportError("a name became an element")).observe(document, { childList: true, subtree: true }));
  for (const name of ["Restrictions", "History", "Roles and ranks", "Channels"]) {
    await menu(name);
    await arrive(name);
    await see(html);
  }
  await follow(channel);
  await arrive(channel);
  await set(`Pin message for ${html}`, "yes");
  await menu("Teams");
  await follow(team);
  await set(`Pin message for team/${html}`, "yes");
  await review();
  await see(`of team ${team}`);
  await save();
  assert.equal(server.allowed("-role", html, "PinMessage", channel), true);

  await menu("← All teams");
  await arrive("Teams");
  await menu("Roles and ranks");
  await follow(html);
  await press("Delete role");
  await confirm("Delete role");
  await review();
  await save();
  assert.equal(server.allowed("-role", html, "PinMessage", channel), undefined);
});

test("types, presets and the download", async (t) => {
  const { server, page, press, confirm, review, save } = await start(t);
  const finish = async (name) => {
    await confirm(name);
    await review();
    await save();
  };
  await press("New channel type");
  await page.getByLabel("Name", { exact: true }).fill("news");
  await page.getByLabel("Start from").selectOption("broadcast");
  await finish("Add type");
  assert.deepEqual(["ReadChannel", "CreateReply"].map((action) => server.allowed("-member", action, "news")), [true, false]);

  await press("Use a preset");
  await page.getByLabel("Start from").selectOption("reply-only");
  await finish("Use preset");
  assert.equal(server.allowed("-member", "CreateReply", "news"), true);

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download the saved policy").click()]);
  assert.deepEqual(JSON.parse(readFileSync(await download.path(), "utf8")).channel_types, ["news"]);

  await press("Delete type");
  await finish("Delete type");
  assert.equal(server.allowed("-member", "CreateReply", "news"), undefined);
});

test("a broken test blocks the save, and an edit that is taken back is no edit", async (t) => {
  const tests = [{ name: "outsiders stay out", user: { id: "u" }, action: "ReadChannel", channel: { cid: "messaging:c" }, allowed: false }];
  const { confirm, see, set, dialog, review } = await start(t, { tests });
  await set("Read channel for user", "yes");
  await review();
  await see(`test "outsiders stay out" expects denied`);
  assert.equal(await dialog.getByRole("button", { name: "Save", exact: true }).isDisabled(), true);
  await confirm("Keep editing");
  await set("Read channel for user", "own");
  await see("No unsaved edits");
});

test("an undo names the later change that is in its way", async (t) => {
  const { server, press, see, menu } = await start(t);
  const first = await server.apply("on-call", "", { op: "set_rank", role: "moderator", rank: 61 });
  const later = await server.apply("deploy-bot", "", { op: "set_rank", role: "moderator", rank: 62 });
  await menu("History");
  await press(`Undo revision ${first}`);
  await see(new RegExp(`revision ${later}.*deploy-bot`));
  await see("No unsaved edits");
});

test("a reader sees everything, and has nothing to change it with", async (t) => {
  const { server, page, cell, see, menu, arrive, confirm, dialog, accessible } = await start(t, {}, { path: "reader/auditor/" });
  await server.apply("on-call", "spam wave", { op: "set_rank", role: "moderator", rank: 61 });
  await cell("Read channel for guest").click();
  assert.equal(await dialog.getByRole("button", { name: /^Yes / }).isDisabled(), true);
  await confirm("Close");
  for (const name of ["Roles and ranks", "Restrictions", "History"]) {
    await menu(name);
    await arrive(name);
    if (name === "History") await see("spam wave");
    assert.equal(await page.getByRole("main").locator("input[type=number], button:visible:not(#moved *)").count(), 0, name);
  }
  await accessible("reader");
});

test("a team's admin sees what is locked, and why", async (t) => {
  const { page, cell, see, menu, accessible } = await start(t, { ...largePolicy, teams: { acme: largePolicy.teams.acme } }, { path: "team/acme/" });
  await page.getByLabel("Search actions").fill("read");
  await cell("Read channel for admin: Yes, inherited, locked").waitFor();
  await accessible("team-type");
  await cell("Read channel for admin").click();
  await see("takes a rank above 70, and you have 65");
  await page.keyboard.press("Escape");
  assert.equal(await page.getByRole("link", { name: /Teams|Download/ }).count(), 0);
  await menu("Channels");
  await see("No channel with rules of its own yet");
});

test("it says when its replica is failing", async (t) => {
  const { server, page, see } = await start(t);
  renameSync(server.file, `${server.file}.away`);
  await see(/cannot follow its store.*the policy file is missing/);
  renameSync(`${server.file}.away`, server.file);
  await page.locator("#health").waitFor({ state: "hidden" });
});
