// Retakes the picture in the README: node screenshot.js
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, launchBrowser, scratch, start } from "./harness.js";

const file = join(scratch, "policy.json");
const teams = ["billing", "community", "design", "events", "legal", "partners", "sales", "security"];
const roles = ["support_agent", ...teams.flatMap((team) => ["lead", "agent", "viewer"].map((job) => `${team}_${job}`))];
writeFileSync(file, JSON.stringify({
  version: 2,
  roles,
  channel_types: ["news"],
  facts: { timed_out: "A moderator's timeout has not yet run out.", recent: "The message is less than 15 minutes old." },
  restrictions: [
    { name: "edit-window", actions: ["UpdateMessage"], unless: ["recent"], except: ["admin"], message: "it is too late to edit this message" },
    { name: "timeout", actions: ["CreateMessage", "CreateReply"], when: ["timed_out"], message: "you are in a timeout" },
  ],
  grants: {
    messaging: { support_agent: ["read-channel", "create-message", "delete-message"] },
    "livestream:launch": { user: ["!add-links"] },
    "messaging:announcements": { channel_member: ["!create-message"], user: ["!create-message-owner"] },
  },
}));
const server = await start(build("cmd/chatperm"), "serve", "-policy", file, "-addr", "127.0.0.1:0");
const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
await page.goto(server.url);
await page.getByLabel("delete-message for channel_member", { exact: true }).check();
await page.getByRole("button", { name: "Other forms of delete-message" }).click();
await page.getByText("1 unsaved edit").waitFor();
await page.locator(".scroller").first().evaluate((e) => (e.scrollTop += e.querySelectorAll(".topic")[2].getBoundingClientRect().top - e.querySelector("thead th").getBoundingClientRect().bottom));
await page.screenshot({ path: fileURLToPath(new URL("../docs/dashboard.png", import.meta.url)) });
await browser.close();
server.stop();
