// Starts the programs under test on loopback, and a browser.
import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const scratch = mkdtempSync(join(tmpdir(), "chatperm-e2e-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

export function build(folder) {
  const program = join(scratch, folder.replace("/", "-"));
  execFileSync("go", ["build", "-o", program, "."], { cwd: fileURLToPath(new URL(`../${folder}`, import.meta.url)), stdio: "inherit" });
  return program;
}

// start resolves to the first URL that the program prints.
export function start(program, ...args) {
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"] });
  const stop = () => child.kill();
  process.once("exit", stop);
  return new Promise((resolve, reject) => {
    let output = "";
    const read = (data) => {
      const url = (output += data).match(/(http:\/\/127\.0\.0\.1\S+)\s/)?.[1];
      if (url) resolve({ url, pid: child.pid, stop: () => (process.off("exit", stop), stop()) });
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    child.on("exit", () => reject(new Error(`${program} ended: ${output}`)));
  });
}

export function launchBrowser() {
  const executablePath = process.env.CHROMIUM || execFileSync("sh", ["-c", "command -v chromium || command -v chromium-browser || command -v google-chrome"]).toString().trim();
  const args = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic", "--no-first-run"];
  return chromium.launch({ executablePath, args });
}
