// Stream's official client, against the example chat server: roles, grants and modifiers.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { can, denied, read, refused, send, startChat } from "./chat.js";

const { server, connect, create, stop } = await startChat();
after(stop);
await server.upsertUsers([{ id: "james_bond" }, { id: "eve" }, { id: "m" }]);
const [bond, eve] = [await connect("james_bond"), await connect("eve")];

test("members and channel roles", async () => {
  const channel = await create("messaging", "roles");
  await denied(read(bond, channel), /not a member of this channel/);

  const { members } = await channel.addMembers([{ user_id: "james_bond" }]);
  assert.equal(members[0].channel_role, "channel_member");
  assert.equal(await can(bond, channel, "delete-any-message"), false);

  await channel.addMembers([{ user_id: "james_bond", channel_role: "channel_moderator" }]);
  assert.equal(await can(bond, channel, "delete-any-message"), true);

  await channel.assignRoles([{ user_id: "james_bond", channel_role: "channel_member" }]);
  assert.equal(await can(bond, channel, "delete-any-message"), false);
  await refused(channel.assignRoles([{ user_id: "james_bond", channel_role: "admin" }]), /is a user role/);
});

test("a custom role, from creation to deletion", async () => {
  const channel = await create("team", "secrets");
  const setRole = (role) => server.partialUpdateUser({ id: "james_bond", set: { role } });
  await refused(setRole("special_agent"), /unknown role/);
  await server.createRole("special_agent");
  await setRole("special_agent");
  await denied(read(bond, channel));

  await server.updateChannelType("team", { grants: { special_agent: ["read-channel"] } });
  await read(bond, channel);
  const { roles } = await server.listRoles();
  assert.deepEqual(roles.at(-1), { name: "special_agent", custom: true, scopes: ["team"] });

  await refused(server.deleteRole("special_agent"), /named in the grants of "team"/);
  await server.updateChannelType("team", { grants: { special_agent: [] } });
  await denied(read(bond, channel));
  await refused(server.deleteRole("special_agent"), /still held by a user/);
  await setRole("user");
  await server.deleteRole("special_agent");
  await refused(setRole("special_agent"), /unknown role/);
});

test("the catalogue", async () => {
  const { permissions } = await server.listPermissions();
  const { permission } = await server.getPermission("create-message-owner");
  assert.equal(permissions.length, 320);
  assert.deepEqual([permission.action, permission.owner, permission.same_team], ["CreateMessage", true, true]);
});

test("a type's grants are replaced, cleared and reset", async () => {
  const channel = await create("messaging", "grants", ["james_bond"]);
  const link = { text: "see https://example.com" };
  const { grants: defaults } = await server.getChannelType("messaging");
  await send(bond, channel, link);

  await server.updateChannelType("messaging", { grants: { channel_member: ["read-channel", "create-message", "update-message-owner", "delete-message-owner"] } });
  await send(bond, channel);
  await denied(send(bond, channel, link));

  await server.updateChannelType("messaging", { grants: null });
  await send(bond, channel, link);
  assert.deepEqual((await server.getChannelType("messaging")).grants, defaults);

  const show = await create("livestream", "open");
  await server.upsertUser({ id: "visitor", role: "guest" });
  const visitor = await connect("visitor");
  await read(visitor, show);
  await server.updateChannelType("livestream", { grants: { guest: [], anonymous: [] } });
  await denied(read(visitor, show));
});

test("the app's grants", async () => {
  const rename = () => eve.partialUpdateUser({ id: "eve", set: { name: "Eve" } });
  await rename();
  await server.updateAppSettings({ grants: { anonymous: [], guest: [], user: ["search-user", "mute-user"], admin: ["search-user", "mute-user", "ban-user"] } });
  await denied(rename());
  assert.deepEqual((await server.getAppSettings()).app.grants.user, ["mute-user", "search-user"]);
  await server.updateAppSettings({ grants: null });
  await rename();
});

test("a channel's modifiers", async () => {
  const [channel, other] = [await create("livestream", "example"), await create("livestream", "other")];
  const link = { text: "www.example.com" };
  const grants = { user: ["!add-links", "create-reaction"] };
  const updated = await channel.updatePartial({ set: { config_overrides: { grants } } });
  assert.deepEqual(updated.channel.config.grants, grants);
  await denied(send(eve, channel, link));
  await send(eve, other, link);
  assert.equal(await can(eve, channel, "send-links"), false);

  await channel.updatePartial({ unset: ["config_overrides"] });
  await send(eve, channel, link);
});

test("a reply-only type", async () => {
  await server.createChannelType({ name: "news", grants: { channel_member: ["read-channel", "create-reaction", "create-reply"] } });
  const channel = await create("news", "daily", ["eve"]);
  const { message } = await channel.sendMessage({ text: "today", user_id: "m" });
  await denied(send(eve, channel));
  await send(eve, channel, { text: "thanks", parent_id: message.id });
  await assert.rejects(send(eve, channel, { text: "hello", parent_id: "made-up" }), { status: 404 });

  assert.ok((await server.listChannelTypes()).channel_types.news);
  await server.deleteChannelType("news");
  await refused(read(eve, channel));
});

test("what a client cannot do", async () => {
  const own = eve.channel("messaging", "eves", { members: ["eve"] });
  await own.create();
  await own.addMembers(["james_bond"]);
  await denied(eve.partialUpdateUser({ id: "eve", set: { role: "admin" } }));
  await denied(eve.upsertUser({ id: "eve", teams: ["red"] }));
  await denied(eve.upsertUser({ id: "m", name: "Not M" }));
  await denied(own.assignRoles([{ user_id: "eve", channel_role: "channel_moderator" }]));
  await denied(own.addMembers([{ user_id: "m", channel_role: "channel_moderator" }]));
  await denied(eve.channel("messaging", "new", { members: [{ user_id: "eve", channel_role: "channel_moderator" }] }).create());
  await denied(own.updatePartial({ set: { config_overrides: { grants: { user: ["delete-message"] } } } }));
  await denied(eve.createRole("mine"));
  await denied(eve.listPermissions());
  await denied(eve.updateChannelType("messaging", { grants: null }));
  await denied(eve.updateAppSettings({ grants: null }));
  assert.equal((await own.sendMessage({ text: "it was M", user_id: "m" })).message.user.id, "eve");
});

