// Chromium drives the dashboard of "chatperm serve".
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { build, launchBrowser, scratch, start } from "./harness.js";

let program, browser, files = 0;
before(async () => ([program, browser] = [build("cmd/chatperm"), await launchBrowser()]));
after(() => browser.close());

// open serves a document and signs in. Any script error or breach of the content policy fails the test.
async function open(t, document = {}) {
  const file = join(scratch, `policy${files++}.json`);
  writeFileSync(file, JSON.stringify({ version: 1, ...document }));
  const server = await start(program, "serve", "-policy", file, "-addr", "127.0.0.1:0", "-token", "T");
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => new URL(request.url()).origin !== new URL(server.url).origin && faults.push(request.url()));
  t.after(async () => {
    await page.close();
    server.stop();
    assert.deepEqual(faults, []);
  });
  await page.goto(server.url);

  const press = (name) => page.getByRole("button", { name, exact: true }).last().click();
  const confirm = (name) => page.getByRole("dialog").getByRole("button", { name, exact: true }).click();
  const see = (text) => page.getByText(text).filter({ visible: true }).first().waitFor();
  return {
    page, file, press, confirm, see,
    cell: (name) => page.getByLabel(name, { exact: true }),
    allowed: (...args) => ({ 0: true, 1: false })[spawnSync(program, ["check", "-policy", file, ...args]).status],
    api: (method, path, body) => fetch(new URL(path, server.url), { method, headers: { Authorization: "Bearer T" }, body: JSON.stringify(body) }),
    save: async () => {
      await press("Review and save");
      await confirm("Save");
      await see("Saved.");
    },
  };
}

test("edit, try, review and save", async (t) => {
  const { page, press, confirm, see, cell, allowed } = await open(t);
  await cell("read-channel for guest").check();
  await press("Try a request");
  await page.locator("[name=action]").selectOption("ReadChannel");
  await page.locator("[name=role]").selectOption("guest");
  await page.locator("[name=channel_role]").selectOption("");
  await page.getByRole("region", { name: "As saved" }).getByText("you (guest) may not ReadChannel").waitFor();
  await page.getByRole("region", { name: "With your edits" }).getByText("you (guest) may ReadChannel").waitFor();

  await press("Review and save");
  await see("guest gains ReadChannel (anyone's) in messaging");
  await see("[open-to-non-members]");
  assert.equal(allowed("-role", "guest", "ReadChannel"), false);
  await confirm("Save");
  await see("Saved.");
  assert.equal(allowed("-role", "guest", "ReadChannel"), true);
});

test("a save over a newer change is refused, and the edits are kept", async (t) => {
  const { press, confirm, see, cell, allowed, api } = await open(t);
  await cell("add-links for channel_member").uncheck();
  await see("1 unsaved edit");
  assert.equal((await api("PUT", "/channeltypes/messaging", { grants: { guest: ["read-channel"] } })).status, 200);

  await press("Review and save");
  await confirm("Save");
  await see("someone else has changed the policy");
  assert.equal(allowed("-member", "AddLinks"), true);
  assert.deepEqual([await cell("add-links for channel_member").isChecked(), await cell("read-channel for guest").isChecked()], [false, true]);

  await confirm("Save");
  await see("Saved.");
  assert.deepEqual([allowed("-member", "AddLinks"), allowed("-role", "guest", "ReadChannel")], [false, true]);
});

test("a role named like HTML stays text", async (t) => {
  const { page, press, confirm, see, cell, allowed, save } = await open(t, { roles: ["constructor", "__proto__"] });
  const name = `<img src=x onerror="alert(1)">`;
  await press("New role");
  await page.getByLabel("Name").fill("Admin");
  await confirm("Add role");
  await see("already exists");
  await page.getByLabel("Name").fill(name);
  await confirm("Add role");
  await cell(`read-channel for ${name}`).check();
  await press("Review and save");
  await see(`${name} gains ReadChannel`);
  assert.equal(await page.locator("img").count(), 1); // the logo
  await confirm("Keep editing");
  await save();
  assert.equal(allowed("-role", name, "ReadChannel"), true);

  await press(`Delete role ${name}`);
  await confirm("Delete role");
  await see("is still named in");
  await confirm("Cancel");
  await press("Reset");
  await confirm("Reset scope");
  await press(`Delete role ${name}`);
  await confirm("Delete role");
  await save();
  assert.equal(allowed("-role", name, "ReadChannel"), undefined);
});

test("one channel among 100,000, by keyboard", async (t) => {
  const grants = Object.fromEntries(Array.from({ length: 100_000 }, (_, i) => [`livestream:show-${i}`, { user: ["!add-links"] }]));
  const { page, see, cell, allowed } = await open(t, { grants });
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
  };
  await see("100,000 channels with modifiers");
  await page.getByLabel("Find a channel").fill("show-7777");
  await keys("Enter");
  await page.getByRole("heading", { name: "livestream:show-7777", exact: true }).waitFor();
  await cell("add-links for user: revoked").waitFor();
  await cell("add-links for admin: inherited, held").waitFor();

  assert.equal(await page.locator("#matrix tr.plain:visible").count(), 1);

  await page.getByLabel("Search permissions").fill("add-links");
  await keys("Tab", "Tab", "Tab", "Tab", "Tab", "Space");
  await cell("add-links for user: granted").waitFor();
  await keys("Space");
  await cell("add-links for user: inherited, held").waitFor();
  await see("1 unsaved edit");
  await keys("Tab", "Tab", "Enter");
  await see("user gains AddLinks (anyone's) in livestream:show-7777");
  await keys("Tab", "Enter");
  await see("Saved.");
  assert.deepEqual([allowed("AddLinks", "livestream:show-7777"), allowed("AddLinks", "livestream:show-7778")], [true, false]);
});

test("types, presets and the download", async (t) => {
  const { page, file, press, confirm, allowed, save } = await open(t);
  await press("New channel type");
  await page.getByLabel("Name").fill("news");
  await page.getByLabel("Start from").selectOption("broadcast");
  await confirm("Add type");
  await save();
  assert.deepEqual(["ReadChannel", "CreateReply"].map((action) => allowed("-member", action, "news")), [true, false]);

  await press("Use a preset");
  await page.getByLabel("Start from").selectOption("reply-only");
  await confirm("Use preset");
  await save();
  assert.equal(allowed("-member", "CreateReply", "news"), true);

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download the saved policy").click()]);
  assert.equal(readFileSync(await download.path(), "utf8"), readFileSync(file, "utf8"));

  await press("Delete type");
  await confirm("Delete type");
  await save();
  assert.deepEqual(JSON.parse(readFileSync(file, "utf8")), { version: 1 });
});

test("a broken test blocks the save, and an undone edit is no edit", async (t) => {
  const tests = [{ name: "outsiders stay out", user: { id: "u" }, action: "ReadChannel", channel: { cid: "messaging:c" }, allowed: false }];
  const { page, press, confirm, see, cell } = await open(t, { tests });
  await cell("read-channel for user").check();
  await press("Review and save");
  await see(`test "outsiders stay out" expects denied`);
  assert.equal(await page.getByRole("button", { name: "Save", exact: true }).isDisabled(), true);
  await confirm("Keep editing");
  await cell("read-channel for user").uncheck();
  await see("No unsaved edits");
});

test("with 25 roles, what matters is in sight", async (t) => {
  const roles = Array.from({ length: 25 }, (_, i) => `custom_${i}`);
  const { page, press, see, cell } = await open(t, { roles, grants: { messaging: { custom_9: ["notify-here-owner"] } } });
  const [columns, rows] = [page.locator("#matrix thead th"), page.locator("#matrix tbody tr:not(.topic):visible")];
  await see("All 35 roles");
  assert.deepEqual((await columns.allInnerTexts()).slice(1, 7).map((text) => text.split("\n")[0]), ["user", "channel_member", "channel_moderator", "moderator", "admin", "custom_9"]);
  const oneEach = await rows.count();
  await press("Other forms of read-channel");
  assert.deepEqual([await rows.count(), await cell("read-channel-owner for user").isChecked()], [oneEach + 3, true]);

  await page.getByLabel("Only what differs").check();
  assert.deepEqual(await rows.locator("code").allInnerTexts(), ["notify-here", "notify-here-owner"]);
  await page.getByLabel("Only what differs").uncheck();
  await page.getByText("All 35 roles").click();
  await press("None");
  await page.getByRole("group", { name: "Roles to show" }).getByLabel("global_read_only").check();
  await page.getByLabel("Only what is granted").check();
  assert.deepEqual([await columns.count(), await page.locator("#matrix tr.plain:visible").count()], [2, 4]);
});

test("restrictions and ranks are edited, tried, reviewed and saved", async (t) => {
  const { page, press, confirm, see, cell, allowed } = await open(t);
  const choose = (group, name) => page.getByRole("group", { name: group }).getByLabel(name, { exact: true }).check();
  await page.getByRole("link", { name: "Restrictions and ranks" }).click();
  await press("New fact");
  await page.getByRole("dialog").getByLabel("Name").fill("muted");
  await confirm("Add fact");
  await press("New restriction");
  await page.getByLabel("Called").fill("mute");
  await confirm("Set restriction");
  await see("could never apply");
  await choose("Deny these actions", "CreateMessage");
  await choose("When all of these are given", "muted");
  await confirm("Set restriction");
  await see("mute denies CreateMessage when muted");
  await cell("Rank of channel_moderator").fill("75");
  await page.keyboard.press("Tab");
  await see("3 unsaved edits");

  await press("Try a request");
  const edited = page.getByRole("region", { name: "With your edits" });
  await choose("Facts given", "muted");
  await edited.getByText("the restriction mute denies").waitFor();
  for (const [name, value] of Object.entries({ action: "BanChannelMember", channel_role: "channel_moderator", kind: "target", target_role: "admin" })) await page.locator(`[name=${name}]`).selectOption(value);
  await edited.getByText("may BanChannelMember on the target them (admin, channel_member)").waitFor();

  await press("Review and save");
  await see("channel_moderator gains rank over admin");
  await see("requests may now give the fact muted; mute denies");
  await confirm("Save");
  await see("Saved.");
  assert.deepEqual([allowed("-member", "-given", "muted", "CreateMessage"), allowed("-channel-role", "channel_moderator", "-target-role", "admin", "BanChannelMember")], [false, true]);

  await press("Delete fact muted");
  await confirm("Delete fact");
  await see(`still named in the restriction "mute"`);
});

test("it says when its replica is failing", async (t) => {
  const { page, file, see } = await open(t);
  await see("Read channel");
  renameSync(file, `${file}.away`);
  await see(/cannot follow its store.*the policy file is missing/);
  renameSync(`${file}.away`, file);
  await page.locator("#health").waitFor({ state: "hidden" });
});

test("it follows light and dark, and every control has a label", async (t) => {
  const { page, press, see } = await open(t);
  await see("Read channel");
  await press("Try a request");
  const background = async (colorScheme) => (await page.emulateMedia({ colorScheme }), page.evaluate(() => getComputedStyle(document.body).backgroundColor));
  assert.notEqual(await background("light"), await background("dark"));
  const unlabelled = await page.evaluate(() =>
    [...document.querySelectorAll("input, select, button")]
      .filter((e) => e.checkVisibility() && !(e.ariaLabel || (e.labels[0] ?? e).textContent.trim()))
      .map((e) => e.outerHTML));
  assert.deepEqual(unlabelled, []);
});
