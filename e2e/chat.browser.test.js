// The example chat server in Chromium: its demo page, and Stream's client on a page of another origin.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { startChat } from "./chat.js";
import { launchBrowser } from "./harness.js";

const [chat, browser] = [await startChat("-demo"), await launchBrowser()];
after(() => Promise.all([chat.stop(), browser.close()]));

test("two users chat in two teams", async () => {
  const page = await (await browser.newContext({ viewport: { width: 1200, height: 700 } })).newPage();
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  await page.goto(`${chat.url}/demo/`);
  const [alice, bob] = ["Alice", "Bob"].map((name) => page.getByRole("region", { name }));
  const press = (pane, name) => pane.getByRole("button", { name, exact: true }).click();
  const say = async (pane, text) => (await pane.getByRole("textbox").fill(text), press(pane, "Send"));
  const shows = (pane, text) => pane.getByRole("log").getByText(text).waitFor();

  await say(alice, "Welcome to <b>red</b>");
  await shows(bob, "Welcome to <b>red</b>");
  await say(bob, "See example.com");
  await bob.getByRole("status").getByText("Refused (403)").waitFor();
  await press(alice, "Make Bob an editor");
  await bob.getByPlaceholder("Write a message", { exact: true }).waitFor();
  await press(bob, "Send");
  await shows(alice, "See example.com");
  assert.deepEqual([await alice.getByText("Delete").count(), await bob.getByText("Delete").count()], [2, 1]);

  await press(bob, "blue");
  await say(bob, "Only in blue");
  await shows(bob, "Only in blue");
  await say(alice, "Still in red");
  await shows(alice, "Still in red");
  assert.deepEqual([await bob.locator(".message").count(), await alice.locator(".message").count()], [1, 3]);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });

  await press(alice, "blue");
  await shows(alice, "Only in blue");
  await press(bob, "Time out Alice for 10 s");
  await alice.getByPlaceholder("You cannot post right now").waitFor();

  const [screen] = await Promise.all([page.waitForEvent("popup"), press(bob, "Roles and permissions")]);
  await screen.waitForURL(`${chat.url}/teams/blue/permissions/**`);
  const emptyBatch = { method: "POST", headers: { "Content-Type": "application/json" }, body: `{"changes": []}` };
  const statusOf = (team) => screen.evaluate(async ([path, request]) => (await fetch(path, request)).status, [`/teams/${team}/permissions/policy/changes`, emptyBatch]);
  await screen.getByRole("heading").first().waitFor();
  assert.deepEqual([await statusOf("blue"), await statusOf("red")], [200, 401]);
  assert.deepEqual(errors, []);
});

test("one browser opens the operator's dashboard, and then a team's screen", async () => {
  const page = await (await browser.newContext({ httpCredentials: { username: "key", password: "secret" } })).newPage();
  const failures = [];
  page.on("response", (response) => response.status() >= 400 && failures.push(`${response.status()} ${response.url()}`));
  for (const path of ["/", "/teams/red/permissions/"]) {
    await page.goto(chat.url + path);
    await page.getByText("moderator").filter({ visible: true }).first().waitFor();
    await page.evaluate((token) => fetch("/teams/red/sign-in", { method: "POST", headers: { Authorization: token } }), chat.server.createToken("alice"));
  }
  assert.deepEqual(failures, []);
});

test("Stream's browser client works from another origin", async (t) => {
  const elsewhere = createServer((_, response) => response.setHeader("Content-Type", "text/html").end("<title>An app</title>")).listen(0, "127.0.0.1");
  t.after(() => elsewhere.close().closeAllConnections());
  await once(elsewhere, "listening");
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${elsewhere.address().port}`);

  // This does what a bundler would.
  const files = { axios: "dist/browser/axios.cjs", "base64-js": "index.js", "form-data": "lib/browser.js", linkifyjs: "dist/linkify.cjs", "stream-chat": "dist/cjs/index.browser.js" };
  await page.addScriptTag({ content: `modules = {"isomorphic-ws": WebSocket};` });
  for (const [name, file] of Object.entries(files)) {
    const code = readFileSync(new URL(`node_modules/${name}/${file}`, import.meta.url), "utf8");
    await page.addScriptTag({ content: `{ const module = {exports: {}}; ((exports, require) => {${code}\n})(module.exports, (name) => modules[name]); modules["${name}"] = module.exports; }` });
  }

  const outcome = await page.evaluate(async ([baseURL, token]) => {
    const client = new modules["stream-chat"].StreamChat("key", { baseURL, axiosRequestConfig: { params: { team: "red" } } });
    await client.connectUser({ id: "bob" }, token);
    const channel = client.channel("messaging", "general");
    await channel.watch();
    const heard = new Promise((resolve) => channel.on("message.new", resolve));
    const { message } = await channel.sendMessage({ text: "from elsewhere" });
    await client.deleteMessage(message.id);
    const statusOf = (request) => request.catch((error) => error.status);
    return [(await heard).message.text, await statusOf(channel.updatePartial({ set: { frozen: true } })), await statusOf(channel.truncate())];
  }, [chat.url, chat.server.createToken("bob")]);
  assert.deepEqual(outcome, ["from elsewhere", 403, 501]);
});
