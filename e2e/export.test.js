// The export script, against a stand-in for Stream that has its limits on paging.
import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { promisify } from "node:util";
import { build, scratch } from "./harness.js";

const script = join(scratch, "export.mjs");
copyFileSync(new URL("../examples/export/export.mjs", import.meta.url), script);
symlinkSync(new URL("node_modules", import.meta.url), join(scratch, "node_modules"));

async function exportFrom(t, file, instantOf) {
  const channels = Array.from({ length: 2500 }, (_, i) => ({
    cid: `team:c${i}`, created_at: new Date(1e12 + instantOf(i)).toISOString(), config: { grants: { channel_member: ["!create-message"] } },
  }));
  const answers = {
    "/app": { app: { permission_version: "v2", apn_config: { auth_key: "SECRET" }, grants: { guest: [] } } },
    "/channeltypes": { channel_types: { team: { name: "team", grants: { channel_member: ["create-message"] } } } },
    "/roles": { roles: [{ name: "agent", custom: true }] },
    "/permissions": { permissions: [] },
  };
  let requests = 0;
  const server = createServer(async (request, response) => {
    const send = (status, body) => response.writeHead(status, { "Content-Type": "application/json" }).end(JSON.stringify(body));
    if (++requests === 10) return send(429, { code: 9, message: "slow down" });
    if (request.method === "GET") return send(200, answers[request.url.split("?")[0]]);
    const { filter_conditions, sort, limit, offset } = await json(request);
    if (offset > 1000 || sort[0].field !== "created_at" || sort[0].direction !== 1) return send(400, { code: 4, message: "bad paging" });
    const matching = channels.filter((c) => Date.parse(c.created_at) >= Date.parse(filter_conditions.created_at.$gte));
    send(201, { channels: matching.slice(offset, offset + Math.min(limit, 30)).map((channel) => ({ channel })) });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close());
  await promisify(execFile)(process.execPath, [script, file], { env: { STREAM_KEY: "k", STREAM_SECRET: "s", STREAM_URL: `http://127.0.0.1:${server.address().port}` } });
}

test("every channel is saved, also where a hundred share an instant", async (t) => {
  const file = join(scratch, "export.json");
  await exportFrom(t, file, (i) => (i >= 500 && i < 600 ? 500 : i - (i % 4)));
  const { grants, roles } = JSON.parse(execFileSync(build("cmd/chatperm"), ["import", file], { stdio: ["ignore", "pipe", "ignore"] }));
  assert.equal(Object.keys(grants).filter((scope) => scope.startsWith("team:")).length, 2500);
  assert.deepEqual(roles, ["agent"]);
  assert.ok(!readFileSync(file, "utf8").includes("SECRET"));
});

test("channels that cannot be reached leave no file", async (t) => {
  const file = join(scratch, "partial.json");
  await assert.rejects(exportFrom(t, file, () => 0), /the rest cannot be reached/);
  assert.ok(!existsSync(file));
});
