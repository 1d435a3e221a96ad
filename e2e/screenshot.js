// Retakes the picture in the README: node screenshot.js
import { fileURLToPath } from "node:url";
import { browser, open, serve } from "./dashboard.js";
import { largePolicy } from "./dashboard-policy.js";

const server = await serve({ ...largePolicy, restrictions: largePolicy.restrictions.filter(({ name }) => ["edit-window", "viewers-do-not-pin"].includes(name)) });
const { page, set, cell, dialog } = await open({ after() {} }, server);
await set("Delete message for channel_member", "yes");
await page.locator(".grid").evaluate((grid) => {
  const topic = [...grid.querySelectorAll("th[scope=rowgroup]")].find((th) => th.textContent === "Messages");
  grid.scrollTop += topic.getBoundingClientRect().top - grid.querySelector("thead th").getBoundingClientRect().bottom;
});
await cell("Pin message for channel_member").click();
await dialog.waitFor();
await page.screenshot({ path: fileURLToPath(new URL("../docs/dashboard.png", import.meta.url)) });
await browser.close();
server.stop();
