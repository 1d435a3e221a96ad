// Stream's official client, against the example chat server: lists, moderation, teams and live revocation.
import assert from "node:assert/strict";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { can, denied, missing, next, read, refused, send, startChat, view } from "./chat.js";
import { scratch } from "./harness.js";

const { server, connect, create, stop } = await startChat("-edit-window", "2s");
after(stop);
await server.upsertUsers([{ id: "m" }, { id: "ceo", role: "admin", teams: ["red"] }, { id: "spy", teams: ["blue"] }, { id: "boss", role: "admin" }]);
const [bond, eve, mod, spy] = await Promise.all(["bond", "eve", "mod", "spy"].map((id) => connect(id)));
const moderated = (id) => create("messaging", id, ["bond", "eve", { user_id: "mod", channel_role: "channel_moderator" }]);
const overrides = (channel, grants) => channel.updatePartial({ set: { config_overrides: { grants } } });

test("a list has what may be read, page by page", async () => {
  const ids = Array.from({ length: 40 }, (_, i) => String(i).padStart(2, "0"));
  for (const [i, id] of ids.entries()) await create("gaming", id, i % 2 ? ["bond"] : []);
  await overrides(server.channel("gaming", "00"), { user: ["read-channel"] });
  await overrides(server.channel("gaming", "01"), { channel_member: ["!read-channel"] });
  await server.channel("gaming", "03").updatePartial({ set: { disabled: true } });
  const list = async (client, filter, offset) => (await client.queryChannels({ type: "gaming", ...filter }, { cid: 1 }, { limit: 15, offset, watch: false })).map((c) => c.id);
  assert.deepEqual([...(await list(bond, {}, 0)), ...(await list(bond, {}, 15))], ["00", ...ids.filter((_, i) => i % 2 && i > 3)]);
  assert.equal((await list(bond, { members: { $in: ["bond"] } }, 0))[0], "05");
  assert.deepEqual(await list(spy, {}, 0), []);
  await refused(list(bond, { name: "x" }, 0), /cannot filter/);
  await refused(list(eve, { members: { $in: ["bond"] } }, 0), /own membership/);
});

test("bans, removals and appointments take rank", async () => {
  const channel = await moderated("ranks");
  const asMod = view(mod, channel);
  await asMod.watch();
  for (const id of ["m", "boss", "mod"]) await denied(asMod.banUser(id, {}), /to this user/);
  await asMod.banUser("eve", {});
  await denied(send(eve, channel), /banned/);
  await asMod.unbanUser("eve");
  await send(eve, channel);

  await denied(asMod.addModerators(["bond"]), /cannot give this role/);
  await channel.addModerators(["bond"]);
  await denied(asMod.removeMembers(["eve", "bond"]), /to this user/);
  await read(eve, channel);
  await asMod.removeMembers(["eve"]);
  await denied(read(eve, channel));
});

test("a short timeout does not end a ban, and nor does a lower rank", async () => {
  const [channel, boss] = [await moderated("bans"), await connect("boss")];
  const [asBoss, asMod] = [view(boss, channel), view(mod, channel)];
  await Promise.all([asBoss.watch(), asMod.watch()]);
  await asBoss.banUser("eve", {});
  await asMod.banUser("eve", { timeout: 0.001 });
  await asBoss.banUser("bond", { timeout: 60 });
  await asMod.banUser("bond", { timeout: 0.001 });
  await setTimeout(100);
  for (const id of ["eve", "bond"]) await denied(asMod.unbanUser(id), /higher rank/);
  await denied(send(eve, channel), /banned/);
  await denied(send(bond, channel), /in a timeout/);

  await asBoss.unbanUser("eve");
  await send(eve, channel);
  await channel.banUser("eve", {});
  await denied(asBoss.unbanUser("eve"), /higher rank/);
});

test("a creator who is removed, or leaves, keeps nothing", async () => {
  for (const [id, members, remover] of [["removed", ["bond", "eve"], server], ["left", ["bond", "eve"], bond], ["never-joined", ["eve"], server]]) {
    const own = bond.channel("messaging", id, { members });
    await own.create();
    await send(bond, own);
    assert.equal((await view(remover, own).removeMembers(["bond"])).channel.created_by, undefined);
    for (const attempt of [() => read(bond, own), () => send(bond, own), () => own.removeMembers(["eve"]), () => own.addMembers(["bond"]), () => own.updatePartial({ set: { name: "x" } })]) await denied(attempt());
    assert.deepEqual(await bond.queryChannels({ id }, {}, { watch: false }), []);
  }
});

test("each team has its own general", async () => {
  await server.upsertUsers([{ id: "rita", teams: ["red"] }, { id: "both", teams: ["red", "blue"] }]);
  const [rita, both, bothInBlue] = [await connect("rita"), await connect("both"), await connect("both", "blue")];
  const red = rita.channel("messaging", "general", { team: "red", members: ["rita", "both"] });
  await red.watch();
  await overrides(await create("messaging", "general", [], { team: "red" }), { channel_member: ["!add-links"] });
  const blue = spy.channel("messaging", "general", { team: "blue", members: ["spy", "both"] });
  assert.deepEqual((await blue.watch()).channel.config.grants, {});

  const heard = [next(rita, red, "message.new"), next(spy, blue, "message.new")];
  await send(bothInBlue, blue, { text: "blue.example.com" });
  await red.sendMessage({ text: "for red" });
  assert.deepEqual((await Promise.all(heard)).map((event) => event.message.text), ["for red", "blue.example.com"]);
  assert.equal(await can(rita, red, "send-links"), true); // as the creator
  await denied(send(await connect("both", "red"), red, { text: "red.example.com" }));
  await refused(read(both, red), /several teams/);
  assert.deepEqual((await bothInBlue.queryChannels({ id: "general" }, {}, { watch: false })).map((c) => c.data.team), ["blue"]);
});

test("a route that the server lacks is not implemented, and not offered", async () => {
  const channel = await moderated("lacks");
  const { id } = (await send(mod, channel)).message;
  for (const client of [mod, server]) {
    const c = view(client, channel);
    for (const attempt of [() => c.sendReaction(id, { type: "like" }), () => c.truncate(), () => c.delete(), () => client.pinMessage(id), () => client.queryUsers({}), () => client.channel("messaging", { members: ["mod", "eve"] }).create()]) {
      await assert.rejects(attempt(), { status: 501, message: /not implemented/ });
    }
  }
  const offered = (await read(mod, channel)).channel.own_capabilities;
  assert.deepEqual(["send-message", "send-reaction", "pin-message", "upload-file", "typing-events", "read-events"].filter((name) => offered.includes(name)), ["send-message"]);
});

test("a timeout begins and ends with fresh capabilities", async () => {
  const channel = await moderated("timeout");
  await view(eve, channel).watch();
  const mayPost = async () => (await next(eve, channel, "channel.updated")).channel.own_capabilities.includes("send-message");
  const begins = mayPost();
  await channel.banUser("eve", { timeout: 0.05 });
  assert.equal(await begins, false);
  const ends = mayPost();
  await denied(send(eve, channel), /in a timeout/);
  assert.equal(await ends, true);
  await send(eve, channel);
});

test("editing and deleting", async () => {
  const channel = await moderated("edits");
  await overrides(channel, { channel_member: ["!add-links"] });
  const { id } = (await send(bond, channel)).message;
  assert.equal((await bond.updateMessage({ id, text: "again" })).message.text, "again");
  await denied(bond.updateMessage({ id, text: "example.com" }));
  await denied(eve.updateMessage({ id, text: "mine" }));
  await setTimeout(2000);
  await denied(bond.updateMessage({ id, text: "late" }), /too old/);
  await mod.updateMessage({ id, text: "moderated" });
  await denied(eve.deleteMessage(id));
  await missing(spy.deleteMessage(id));
  await bond.deleteMessage(id);
  assert.deepEqual((await read(bond, channel)).messages, []);
  for (const message of [{ text: "_https://example.com_" }, { text: "example.**com**" }, { attachments: [{ title_link: "https://example.com" }] }]) await denied(send(bond, channel, message));
});

test("another team learns nothing", async () => {
  const channel = await create("messaging", "board", ["ceo"], { team: "red", disabled: true });
  for (const id of ["board", "never-made"]) {
    const asSpy = spy.channel("messaging", id);
    asSpy.initialized = true;
    for (const attempt of [() => asSpy.query(), () => send(spy, asSpy), () => asSpy.addMembers(["spy"]), () => asSpy.updatePartial({}), () => asSpy.banUser("ceo", {})]) await missing(attempt());
  }
  for (const id of ["ceo", "no-one"]) await missing(spy.channel("messaging", `with-${id}`, { team: "blue", members: [id] }).create());
  await refused(spy.channel("mesaging", "a", { team: "blue" }).create(), /not valid"?$/);

  await channel.updatePartial({ set: { team: "blue", disabled: false } });
  await channel.addMembers(["spy"]);
  assert.deepEqual(Object.keys((await read(spy, channel)).members[0].user), ["id", "image", "name"]);
});

test("joining shows nothing that may not be read", async () => {
  const channel = await create("messaging", "door", [], { name: "secret" });
  await overrides(channel, { user: ["add-own-channel-membership"], channel_member: ["!read-channel"] });
  assert.deepEqual((await view(eve, channel).addMembers(["eve"])).channel, { cid: channel.cid, id: "door", type: "messaging" });
});

test("what is asked is done, or refused", async () => {
  const channel = await moderated("asked");
  await denied(view(bond, channel).updatePartial({ set: { frozen: true } }));
  await denied(view(mod, channel).updatePartial({ set: { team: "blue" } }));
  await view(mod, channel).updatePartial({ set: { frozen: true } });
  await denied(send(bond, channel), /frozen/);
  await refused(channel.updatePartial({ set: { frozen: false, config_overrides: { grants: {} } } }), /of its own/);
  await refused(channel.addMembers(["m"], undefined, { data: { config_overrides: { grants: {} } } }), /"data"/);
  assert.deepEqual((await channel.addMembers(["m"], undefined, { remove_members: ["eve"] })).members.map((m) => m.user_id), ["bond", "m", "mod"]);
  await missing(overrides(server.channel("messaging", "never-made"), { user: ["read-channel"] }));

  assert.deepEqual((await server.partialUpdateUser({ id: "ceo", set: { "teams_role.red": "guest" } })).users.ceo.teams_role, { red: "guest" });
  assert.equal((await server.upsertUser({ id: "ceo" })).users.ceo.role, "user");
});

test("watchers get messages until their access ends, and are told then", async () => {
  const [channel, lobby] = [await moderated("live"), await create("livestream", "lobby")];
  // Everyone gets the last message, and a socket keeps the order.
  const inboxes = [];
  for (const client of [bond, eve, mod]) {
    await Promise.all([view(client, channel).watch(), view(client, lobby).watch()]);
    const seen = [];
    client.on((event) => event.cid === channel.cid && ["message.new", "channel.kicked"].includes(event.type) && seen.push(event.message?.text ?? "kicked"));
    inboxes.push(next(client, lobby, "message.new").then(() => seen));
  }
  const say = (text, more) => channel.sendMessage({ text, user_id: "m", ...more });
  await say("all");
  await say("eve", { restricted_visibility: ["eve"] });
  await channel.removeMembers(["eve"]);
  await say("two");
  const [kicked, updated] = [next(bond, channel, "channel.kicked"), next(mod, channel, "channel.updated")];
  await server.updateChannelType("messaging", { grants: { channel_member: [], channel_moderator: ["read-channel"] } });
  await kicked;
  assert.equal((await updated).channel.own_capabilities.includes("send-message"), false);
  await server.updateChannelType("messaging", { grants: null });
  await say("one");
  await lobby.sendMessage({ text: "end", user_id: "m" });
  assert.deepEqual(await Promise.all(inboxes), [["all", "two", "kicked"], ["all", "eve", "kicked"], ["all", "two", "one"]]);
});

test("on a file, data outlasts a restart, and a stale policy drops its watchers", async (t) => {
  const flags = ["-db", join(scratch, "chat.db"), "-max-staleness", "2s"];
  const first = await startChat(...flags);
  await overrides(await first.create("messaging", "kept", ["bond"]), { channel_member: ["!add-links"] });
  await first.stop();

  const second = await startChat(...flags);
  t.after(second.stop);
  const client = await second.connect("bond");
  const channel = client.channel("messaging", "kept");
  await channel.watch();
  assert.equal(await can(client, channel, "send-links"), false);
  const kicked = next(client, channel, "channel.kicked");
  renameSync(`${flags[1]}.policy.json`, join(scratch, "away"));
  assert.equal((await kicked).retry, true);
  await assert.rejects(send(client, channel), { status: 503 });
});
