// Retakes the picture in the README: node screenshot.js
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, launchBrowser, scratch, start } from "./harness.js";

const file = join(scratch, "policy.json");
writeFileSync(file, JSON.stringify({
  version: 1,
  roles: ["support_agent"],
  channel_types: ["news"],
  grants: {
    messaging: { support_agent: ["read-channel", "create-message", "delete-message"] },
    "livestream:launch": { user: ["!add-links"] },
    "messaging:announcements": { channel_member: ["!create-message"], user: ["!create-message-owner"] },
  },
}));
const server = await start(build("cmd/chatperm"), "serve", "-policy", file, "-addr", "127.0.0.1:0");
const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1840, height: 900 } });
await page.goto(server.url);
await page.getByLabel("delete-message for channel_member", { exact: true }).check();
await page.getByRole("button", { name: "Try a request" }).click();
await page.locator("[name=action]").selectOption("DeleteMessage");
await page.locator("[name=kind]").selectOption("message");
await page.getByText("may DeleteMessage on someone's message").waitFor();
await page.getByLabel("Search permissions").fill("message");
await page.locator(".scroller").evaluate((e) => (e.scrollTop += e.querySelectorAll(".topic")[2].getBoundingClientRect().top - e.querySelector("thead th").getBoundingClientRect().bottom));
await page.screenshot({ path: fileURLToPath(new URL("../docs/dashboard.png", import.meta.url)) });
await browser.close();
server.stop();
