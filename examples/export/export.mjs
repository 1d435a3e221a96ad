// Saves all that "chatperm import" needs from a Stream app, as one file. It only reads.
//
//   npm install stream-chat@9
//   STREAM_KEY=... STREAM_SECRET=... node export.mjs export.json
import { renameSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { StreamChat } from "stream-chat";

const PAGE = 30; // the most that Stream gives
const MAX_OFFSET = 1000;

/**
 * Waits out the rate limit.
 * @template T
 * @param {() => Promise<T>} call
 * @returns {Promise<T>}
 */
async function patiently(call) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await call();
    } catch (error) {
      if ((error.status ?? error.response?.status) !== 429 || attempt === 8) throw error;
      await setTimeout(500 * 2 ** attempt);
    }
  }
}

/**
 * Pages by the time of creation, since an offset cannot go far. Each page starts
 * with the last instant of the one before, which other channels may share.
 * @param {StreamChat} client
 * @returns {Promise<object[]>} what the import reads of each channel
 */
async function allChannels(client) {
  const channels = new Map();
  for (let from = "1970-01-01T00:00:00Z", offset = 0; ; ) {
    const options = { limit: PAGE, offset, state: false, watch: false, message_limit: 0, member_limit: 0 };
    const page = (await patiently(() => client.queryChannelsRequest({ created_at: { $gte: from } }, [{ created_at: 1 }], options))).map((state) => state.channel);
    if (page.length === 0) return [...channels.values()];
    const isNew = page.map(({ cid }) => !channels.has(cid));
    if (offset > 0 && isNew.includes(false)) throw new Error(`the channels created at ${from} come in no fixed order, so some could be missed`);
    for (const { cid, config, config_overrides } of page) channels.set(cid, { cid, config: { grants: config?.grants }, config_overrides });

    const last = page.at(-1).created_at;
    [from, offset] = last === from ? [from, offset + page.length] : [last, 0];
    if (offset > MAX_OFFSET) throw new Error(`more than ${MAX_OFFSET} channels were created at ${from}, and the rest cannot be reached`);
    if (process.stderr.isTTY) process.stderr.write(`\r${channels.size} channels`);
  }
}

/** @returns {Promise<void>} */
async function main() {
  const [{ STREAM_KEY, STREAM_SECRET, STREAM_URL }, file] = [process.env, process.argv[2]];
  if (!STREAM_KEY || !STREAM_SECRET || !file) throw new Error("usage: STREAM_KEY=... STREAM_SECRET=... node export.mjs FILE");
  const client = new StreamChat(STREAM_KEY, STREAM_SECRET, { baseURL: STREAM_URL, timeout: 60_000 });

  // The app's settings hold keys of push providers and the like, which have no place in the file.
  const { app } = await patiently(() => client.getAppSettings());
  const wanted = ["permission_version", "multi_tenant_enabled", "disable_permissions_checks", "disable_auth_checks", "user_search_disallowed_roles", "grants"];
  const answers = [{ app: Object.fromEntries(wanted.map((key) => [key, app[key]])) }];
  for (const list of ["listChannelTypes", "listRoles", "listPermissions"]) answers.push(await patiently(() => client[list]()));
  const channels = await allChannels(client);

  // A file that lacks some channels would import without their revokes, so there is a whole one or none.
  writeFileSync(`${file}.part`, [...answers, { channels }].map((answer) => `${JSON.stringify(answer)}\n`).join(""));
  renameSync(`${file}.part`, file);
  console.error(`\rSaved ${channels.length} channels to ${file}.`);
}

await main().catch((error) => {
  console.error(`Nothing was saved: ${error.message}`);
  process.exitCode = 1;
});
