// Opens the dashboard in Chromium, and gives the steps that its tests share.
// With SCREENSHOTS set to a folder, each check for accessibility also saves a picture there.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import axe from "axe-core";
import { build, launchBrowser, scratch, start } from "./harness.js";

export const screens = { desktop: { width: 1366, height: 768 }, phone: { width: 375, height: 667 } };

const [command, host] = [build("cmd/chatperm"), build("e2e/host")];
export const browser = await launchBrowser();
let files = 0;

/** Serves a document through e2e/host, or with standalone through "chatperm serve". */
export async function serve(document = {}, { standalone = false } = {}) {
  const file = join(scratch, `policy${files++}.json`);
  writeFileSync(file, JSON.stringify({ version: 1, ...document }));
  const server = await (standalone ? start(command, "serve", "-policy", file, "-addr", "127.0.0.1:0") : start(host, file));
  return {
    ...server,
    file,
    /** Asks the command about the saved file. It gives undefined if the question is refused. */
    allowed: (...args) => ({ 0: true, 1: false })[spawnSync(command, ["check", "-policy", file, ...args]).status],
    async apply(actor, reason, ...changes) {
      const response = await fetch(new URL(`operator/${encodeURIComponent(actor)}/policy/changes`, server.url), { method: "POST", body: JSON.stringify({ changes, reason }) });
      const answer = await response.json();
      assert.equal(response.status, 200, answer.message);
      return answer.revision;
    },
  };
}

/** Opens a page. A script error, a breach of the content policy or a request to another origin fails the test. */
export async function open(t, server, { path = "operator/ops/", screen = "desktop" } = {}) {
  const page = await browser.newPage({ viewport: screens[screen] });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => new URL(request.url()).origin !== new URL(server.url).origin && faults.push(request.url()));
  t.after(async () => {
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `end-${t.name.replace(/\W+/g, "-")}-${screen}.png`) });
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(new URL(path, server.url).href);
  await page.locator("#links a").first().waitFor({ state: "attached" });

  const dialog = page.getByRole("dialog");
  const named = (name) => ({ name, exact: true });
  const steps = {
    page,
    dialog,
    press: (name) => page.getByRole("button", named(name)).click(),
    confirm: (name) => dialog.getByRole("button", named(name)).click(),
    follow: (name) => page.getByRole("main").getByRole("link", named(name)).click(),
    see: (text) => page.getByText(text).filter({ visible: true }).first().waitFor(),
    arrive: (title) => page.getByRole("heading", { ...named(title), level: 1 }).waitFor(),
    /** Finds a cell by its label, such as "Add links for user: Own", or by the part up to the colon. */
    cell: (label) => page.locator(`td > button[aria-label${label.includes(": ") ? "=" : "^="}${JSON.stringify(label.includes(": ") ? label : `${label}: `)}]`),
    async menu(name) {
      if (screen === "phone") await steps.press("Menu");
      await page.getByRole("navigation").getByRole("link", named(name)).click();
    },
    /** Brings a role's or a scope's column into sight, which on a phone shows one at a time. */
    async column(name) {
      if (screen === "phone") await page.locator(".column-select").selectOption(name);
    },
    async set(label, level) {
      await steps.cell(label).click();
      await dialog.locator(`.option:has([data-level=${level}])`).click();
      await dialog.waitFor({ state: "hidden" });
    },
    /** Opens one of the lists of a restriction. */
    unfold: (list) => dialog.locator("summary", { hasText: list }).click(),
    tick: (list, name, checked = true) => page.locator("fieldset", { hasText: list }).getByLabel(name, { exact: true }).setChecked(checked),
    async review() {
      await steps.press("Review and save");
      await dialog.getByRole("region", { name: "Your edits" }).waitFor();
    },
    async save() {
      await steps.confirm("Save");
      await steps.see("The changes are in force.");
    },
    /** Fails if axe-core finds a violation, or if the page is wider than the screen. */
    async accessible(name) {
      if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
      const { violations } = await page.evaluate(() => window.axe.run({ preload: false, resultTypes: ["violations"], rules: { "target-size": { enabled: true } } }));
      if (process.env.SCREENSHOTS) await photograph(page, `${name}-${screen}`);
      assert.deepEqual(violations.map(({ id, nodes }) => `${name}: ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`), []);
      const tooWide = await page.evaluate(() => [...document.querySelectorAll("html, main, dialog, aside")].filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.localName));
      assert.deepEqual(tooWide, [], name);
    },
  };
  return steps;
}

async function photograph(page, name) {
  const wasDark = await page.evaluate(() => matchMedia("(prefers-color-scheme: dark)").matches);
  for (const colorScheme of wasDark ? ["light", "dark"] : ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`) });
  }
}
