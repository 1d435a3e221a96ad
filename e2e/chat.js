// Starts the example chat server, and connects Stream's official client to it.
import assert from "node:assert/strict";
import { StreamChat } from "stream-chat";
import { build, start } from "./harness.js";

export async function startChat(...flags) {
  const running = await start(build("examples/chatserver"), "-addr", "127.0.0.1:0", "-key", "key", "-secret", "secret", ...flags);
  const url = new URL(running.url).origin;
  const [server, clients] = [new StreamChat("key", "secret", { baseURL: url }), []];
  server.axiosInstance.defaults.proxy = false;
  return {
    server,
    url,
    // With a team, each of the client's requests names it.
    async connect(id, team) {
      const axiosRequestConfig = { params: team ? { team } : {} };
      const client = new StreamChat("key", { baseURL: url, allowServerSideConnect: true, axiosRequestConfig });
      client.axiosInstance.defaults.proxy = false;
      clients.push(client);
      await client.connectUser({ id }, server.createToken(id));
      return client;
    },
    async create(type, id, members = [], data = {}) {
      const channel = server.channel(type, id, { created_by_id: "m", members, ...data });
      await channel.create();
      return channel;
    },
    async stop() {
      await Promise.all(clients.map((client) => client.disconnectUser()));
      running.stop();
    },
  };
}

export const denied = (request, message = /./) => assert.rejects(request, { status: 403, code: 17, message });
export const refused = (request, message = /./) => assert.rejects(request, { status: 400, code: 4, message });
export const missing = (request) => assert.rejects(request, { status: 404, code: 16, message: /not found"?$/ });
export const view = (client, channel) => client.channel(channel.type, channel.id);
export const send = (client, channel, message = { text: "hello" }) => view(client, channel).sendMessage(message);
export const read = (client, channel) => view(client, channel).query();
export const can = async (client, channel, capability) => (await read(client, channel)).channel.own_capabilities.includes(capability);

// next resolves to the next event of a type about a channel.
export const next = (client, channel, type) => new Promise((resolve) => client.on(type, (event) => event.cid === channel.cid && resolve(event)));
