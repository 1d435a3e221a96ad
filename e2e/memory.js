// Sends the routes and the readers of files inputs that are made to cost memory, and prints each peak: node memory.js
// Every case gets a process of its own, capped at 1 GiB. It needs Linux, with prlimit and GNU time.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build, scratch, start } from "./harness.js";
import { largePolicy } from "./dashboard-policy.js";

const MB = 1e6;
const cap = `--data=${2 ** 30}`;
const [command, host] = [build("cmd/chatperm"), build("e2e/host")];

/** Repeats the part between « and » up to a size or a count, with each # in it as the item's number. */
function fill(template, bytes, most = Infinity) {
  const [before, item, after] = template.split(/[«»]/);
  const items = [];
  for (let size = template.length; item && size + item.length + 8 < bytes && items.length < most; size += items.at(-1).length + 1) items.push(item.replaceAll("#", items.length));
  return before + items.join(",") + (after ?? "");
}

function report(name, template, size, outcome, peak, began) {
  console.log([name, template.slice(0, 70), `${(size / MB).toFixed(1)} MB`, outcome, `peak ${Math.round(peak / MB)} MB`, `${((Date.now() - began) / 1000).toFixed(1)} s`].join("\t"));
}

let files = 0;
const roles = Object.fromEntries(Array.from({ length: 249 }, (_, i) => [`team/r${i}`, 1]));
const { acme } = largePolicy.teams;
const policy = JSON.stringify({ ...largePolicy, teams: { acme: { ...acme, roles: { ...roles, "team/owner": 65 }, grants: { ".app": acme.grants[".app"] } } } });

async function send(who, route, template = "", bytes = MB, most = Infinity) {
  const file = join(scratch, `policy${files++}.json`);
  writeFileSync(file, policy);
  const server = await start("prlimit", cap, host, file);
  const [[method, path], body, began] = [route.split(" "), fill(template, bytes, most), Date.now()];
  try {
    const response = await fetch(`${server.url}${who}${path}`, { method, body: body || undefined });
    await response.arrayBuffer();
    const peak = 1024 * readFileSync(`/proc/${server.pid}/status`, "utf8").match(/VmHWM:\s*(\d+)/)[1];
    report(`${who} ${route}`, template, body.length, response.status, peak, began);
  } catch (error) {
    process.exitCode = 1;
    report(`${who} ${route}`, template, body.length, `FAILED: ${error.cause ?? error}`, NaN, began);
  }
  server.stop();
}

function read(args, template) {
  const [file, text] = [join(scratch, "input"), fill(template, 30 * MB)];
  writeFileSync(file, text);
  writeFileSync(join(scratch, "default.json"), `{"version": 1}`);
  const began = Date.now();
  const { status, stderr } = spawnSync("prlimit", [cap, "time", "-f", "%M", command, ...args.split(" ")], { cwd: scratch, encoding: "utf8", stdio: ["ignore", "ignore", "pipe"], maxBuffer: Infinity });
  const failed = /out of memory|cannot allocate/.test(stderr);
  if (failed) process.exitCode = 1;
  report(`chatperm ${args}`, template, text.length, failed ? "FAILED" : `exit ${status}`, 1024 * stderr.trim().split("\n").at(-1), began);
  rmSync(file);
}

const [operator, team] = ["operator/ops", "team/acme"];
const anyBody = [`{«"#":0»}`, `{"x":[«{}»]}`, `{"x":${"[".repeat(MB - 10)}`];
await send(operator, "GET /status");

for (const template of [
  `{"changes":[«{}»]}`, `{«"#":0»}`, `{"changes":[«{"op":"grant","scope":"team:#","role":"x","ids":["x"]}»]}`, `{"changes":[«{"op":"create_role","role":"r#"}»]}`,
  `{"changes":[{"op":"set_tests","tests":[«{}»]}]}`, `{"changes":[{"op":"grant","scope":"team","role":"user","ids":[«"x"»]}]}`,
  `{"changes":[{"op":"set_grants","scope":"team","grants":{«"#":[]»}}]}`, `{"changes":[],"reviewed":"1.«AAA»"}`,
]) {
  for (const bytes of [3 * MB, 30 * MB]) await send(operator, "POST /policy/changes", template, bytes);
  await send(team, "POST /policy/changes", template);
}
await send(operator, "POST /policy/changes", `{"changes":[«{"op":"revoke","scope":"team:#","role":"user","ids":["add-links"]}»]}`, 30 * MB);

for (const [route, ...templates] of [
  ["POST /policy/history/1/undo", `{"reason":"«x»"}`], ["POST /roles", `{"name":"«x»"}`], ["POST /permissions"], ["PUT /channels/batch"],
  ["POST /channeltypes", `{"name":"n","grants":{«"#":[]»}}`], ["PUT /channeltypes/team", `{"grants":{"user":[«"#"»]}}`], ["PATCH /app", `{"grants":{"user":[«"#"»]}}`],
  ["PATCH /channels/team/a", `{"set":{«"config_overrides.grants.#":[]»}}`, `{"unset":[«"config_overrides.grants.#"»]}`],
]) {
  for (const template of [...anyBody, ...templates]) await send(operator, route, template, MB, 99_000);
}

for (const [who, prefix] of [[operator, ""], [team, "acme/"]]) {
  for (const route of ["view", "cell", "try", "review", "save"]) {
    const rest = `"scope":"messaging","role":"guest","action":"AddLinks","revision":0`;
    await send(who, `POST /dashboard/${route}`, `{"edits":[«{}»]}`);
    await send(who, `POST /dashboard/${route}`, `{"edits":[{"op":"grant","scope":"${prefix}team","role":"user","ids":[«"#"»]}],${rest}}`, MB, 99_000);
    await send(who, `POST /dashboard/${route}`, `{"edits":[«{"op":"set_level","scope":"${prefix}team:#","role":"guest","name":"AddLinks","level":"yes"}»],${rest}}`, MB, 2000);
  }
  await send(who, "POST /dashboard/try", `{"line":"«a.#.allowed=1 »"}`);
  for (const route of ["policy/history?limit=1000", "dashboard/history", "dashboard/channels", "dashboard/teams", "dashboard/pulse"]) await send(who, `GET /${route}`);
}
await send(operator, "POST /dashboard/review", `{"edits":[«{"op":"create_channel_type","scope":"t#"},{"op":"preset","scope":"t#","preset":"messaging"}»]}`, MB, 30);
for (const route of ["policy", "permissions", "roles", "channeltypes", "app"]) await send(operator, `GET /${route}`);

for (const template of [`{"version":3,"tests":[«{}»]}`, `{"version":3,«"#":0»}`, `{"version":3,"roles":[«""»]}`, `{"version":3,"grants":{«"team:#":{"user":["x"]}»}}`, `{"version":3,"teams":{«"#":{"roles":{"x":1}}»}}`]) read("lint input", template);
for (const template of [`{"channels":[«{}»]}`, `{"channel_types":{«"#":{}»}}`, `{"app":{"grants":{"user":[«"x"»]}}}`]) read("import input", template);
for (const template of [`«{}\n»`, `{«"#":{}»}`]) read("replay input default.json", template);
