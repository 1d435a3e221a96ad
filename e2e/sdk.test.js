// Stream's current server SDK, against "chatperm serve" and the example chat server.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { StreamClient } from "@stream-io/node-sdk";
import jwt from "jsonwebtoken";
import { build, scratch, start } from "./harness.js";

const servers = {};
before(async () => {
  servers.serve = await start(build("cmd/chatperm"), "serve", "-policy", join(scratch, "sdk.json"), "-addr", "127.0.0.1:0", "-token", "secret");
  servers.example = await start(build("examples/chatserver"), "-addr", "127.0.0.1:0", "-key", "key", "-secret", "secret");
});
after(() => Object.values(servers).forEach((server) => server.stop()));

const clientOf = (name) => new StreamClient("key", "secret", { basePath: new URL(servers[name].url).origin });
const required = { automod: "disabled", automod_behavior: "flag", max_message_length: 5000 };

for (const name of ["serve", "example"]) {
  test(`the policy operations, on ${name}`, async () => {
    const client = clientOf(name);
    await client.createRole({ name: "special_agent" });
    assert.deepEqual((await client.searchRoles({ query: "AGENT" })).roles.map((role) => role.name), ["special_agent"]);
    await client.deleteRole({ name: "special_agent" });
    assert.equal((await client.listRoles()).roles.length, 10);
    assert.equal((await client.listPermissions()).permissions.length, 320);

    const grantsOf = async () => (await client.chat.getChannelType({ name: "messaging" })).grants;
    const defaults = await grantsOf();
    const updated = await client.chat.updateChannelType({ name: "messaging", ...required, grants: { channel_member: ["read-channel"], guest: [] } });
    assert.deepEqual([updated.metadata.responseCode, (await grantsOf()).channel_member], [201, ["read-channel"]]);
    await assert.rejects(client.chat.updateChannelType({ name: "messaging", ...required, typing_events: false, grants: {} }), /would reset/);
    await client.chat.updateChannelType({ name: "messaging", ...required, grants: null });
    assert.deepEqual(await grantsOf(), defaults);

    await client.updateApp({ grants: { anonymous: [], user: ["search-user"] } });
    assert.deepEqual((await client.getApp()).app.grants.user, ["search-user"]);

    const [channel, grants] = [client.chat.channel("livestream", "example"), { user: ["!add-links", "create-reaction"] }];
    if (name === "example") await channel.getOrCreate({ data: { created_by_id: "m" } });
    assert.deepEqual((await channel.updateChannelPartial({ set: { config_overrides: { grants } } })).channel.config.grants, grants);
    assert.deepEqual((await channel.updateChannelPartial({ set: { config_overrides: {} } })).channel.config.grants, {});
  });
}

test("users and members, on the example", async () => {
  const client = clientOf("example");
  await client.upsertUsers([{ id: "james_bond" }]);
  assert.equal((await client.updateUsersPartial({ users: [{ id: "james_bond", set: { role: "admin" } }] })).users.james_bond.role, "admin");
  const channel = client.chat.channel("messaging", "agents");
  await channel.getOrCreate({ data: { created_by_id: "m" } });
  const roleAfter = async (update) => (await channel.update(update)).members[0].channel_role;
  assert.equal(await roleAfter({ add_members: [{ user_id: "james_bond" }] }), "channel_member");
  assert.equal(await roleAfter({ add_members: [{ user_id: "james_bond", channel_role: "channel_moderator" }] }), "channel_moderator");
  assert.equal(await roleAfter({ assign_roles: [{ user_id: "james_bond", channel_role: "channel_member" }] }), "channel_member");
});

test("serve takes a server's token, and no other", async () => {
  const server = { server: true };
  for (const [status, token] of [
    [200, jwt.sign(server, "secret")],
    [200, jwt.sign(server, "secret", { expiresIn: 60, notBefore: -5 })],
    [401, jwt.sign(server, "guess")],
    [401, jwt.sign(server, "secret", { algorithm: "HS512" })],
    [401, jwt.sign(server, null, { algorithm: "none" })],
    [401, jwt.sign(server, "secret", { expiresIn: -1 })],
    [401, jwt.sign(server, "secret", { notBefore: 30 })],
    [401, jwt.sign({ ...server, user_id: "" }, "secret")],
    [401, jwt.sign({ server: "true" }, "secret")],
    [401, jwt.sign(`{"server": true, "exp": "never"}`, "secret")],
    [401, "secret"],
  ]) {
    const answer = await fetch(new URL("/api/v2/roles", servers.serve.url), { headers: { Authorization: token } });
    assert.equal(answer.status, status, JSON.stringify(jwt.decode(token, { complete: true })));
  }
});
