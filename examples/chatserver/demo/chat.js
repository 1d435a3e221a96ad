// One pane for each demo user. A pane shows what the channel's own_capabilities offer,
// and the server checks every request all the same.

/**
 * @typedef {{id: string, name: string}} User
 * @typedef {{id: string, text: string, user: User}} Message
 * @typedef {{user: User, team_roles: string[] | null}} Member
 * @typedef {{own_capabilities: string[]}} Channel
 * @typedef {{type: string, team?: string, connection_id: string, me?: {teams: string[]}, message: Message, channel: Channel, reason: string}} ChatEvent
 */

const general = "/channels/messaging/general";

/**
 * @param {string} tag
 * @param {object} properties
 * @param {(Node | string)[]} children
 */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

class Pane {
  team = "red";
  connection = "";
  /** @type {string[]} */ teams = [];
  /** @type {string[]} */ capabilities = [];
  /** @type {Message[]} */ messages = [];
  /** @type {Member[]} */ members = [];

  /**
   * @param {string} id
   * @param {string} token
   */
  constructor(id, token) {
    this.id = id;
    this.token = token;
    this.root = /** @type {HTMLElement} */ (document.querySelector("template")?.content.firstElementChild?.cloneNode(true));
    this.find("form").onsubmit = this.action(() => this.send());
    this.find(".timeout").onclick = this.action(() => this.timeOut());
    this.find(".editor").onclick = this.action(() => this.toggleEditor());
    this.find(".permissions").onclick = this.action(async () => void window.open((await this.call("POST", `/teams/${this.team}/sign-in`)).url));

    const socket = new WebSocket(`ws://${location.host}/connect?authorization=${token}`);
    socket.onmessage = ({ data }) => this.receive(JSON.parse(data)).catch((error) => this.say(error.message));
    socket.onclose = () => this.say("The connection has ended. Reload the page.");
  }

  /** @param {string} selector */
  find(selector) {
    return /** @type {HTMLInputElement} */ (this.root.querySelector(selector));
  }

  /** @param {string} text */
  say(text) {
    this.find(".status").textContent = text;
  }

  /**
   * Makes an event handler that shows the server's refusal.
   * @param {() => Promise<unknown>} work
   */
  action(work) {
    return (/** @type {Event} */ event) => {
      event.preventDefault();
      this.say("");
      work().catch((error) => this.say(error.message));
    };
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {object} body
   */
  async call(method, path, body = {}) {
    const query = new URLSearchParams({ team: this.team, connection_id: this.connection });
    const response = await fetch(`${path}?${query}`, { method, headers: { Authorization: this.token }, body: JSON.stringify(body) });
    const answer = await response.json();
    if (!response.ok) throw new Error(`Refused (${response.status}): ${answer.message}.`);
    return answer;
  }

  /** @param {string} team */
  async open(team) {
    if (team !== this.team) {
      Object.assign(this, { team, capabilities: [], messages: [], members: [] });
      this.draw();
    }
    const { channel, messages, members } = await this.call("POST", `${general}/query`, { watch: true });
    if (team === this.team) Object.assign(this, { capabilities: channel.own_capabilities, messages, members });
    this.draw();
  }

  /** @param {ChatEvent} event */
  async receive(event) {
    if (event.me) {
      [this.connection, this.teams] = [event.connection_id, event.me.teams];
      this.find(".teams").replaceChildren(...this.teams.map((team) => element("button", { onclick: this.action(() => this.open(team)) }, team)));
    } else if (event.team !== this.team) {
      return;
    } else if (event.type === "channel.kicked") {
      Object.assign(this, { capabilities: [], messages: [] });
      this.say(`You can no longer read this channel: ${event.reason}.`);
      return this.draw();
    }
    // Reading the whole channel again keeps this page short. A real client applies the event.
    await this.open(this.team);
  }

  async send() {
    const input = this.find("input");
    await this.call("POST", `${general}/message`, { message: { text: input.value } });
    input.value = "";
  }

  get other() {
    return this.members.find((member) => member.user.id !== this.id);
  }

  get otherIsEditor() {
    return this.other?.team_roles?.includes("team/editor") ?? false;
  }

  timeOut() {
    return this.call("POST", "/moderation/ban", { target_user_id: this.other?.user.id, channel_cid: "messaging:general", timeout: 10 / 60 });
  }

  async toggleEditor() {
    await this.call(this.otherIsEditor ? "DELETE" : "PUT", `/teams/${this.team}/users/${this.other?.user.id}/roles/editor`);
    await this.open(this.team);
  }

  draw() {
    const can = (/** @type {string} */ name) => this.capabilities.includes(name);
    const me = this.members.find((member) => member.user.id === this.id);
    const [name, otherName] = [me?.user.name ?? this.id, this.other?.user.name];
    this.root.dataset.team = this.team;
    this.root.ariaLabel = name;
    this.find("h2").replaceChildren(name, " ", element("small", {}, `in ${this.team}’s #general`));
    for (const button of this.find(".teams").children) button.ariaPressed = String(button.textContent === this.team);

    const manages = can("ban-channel-members");
    Object.assign(this.find(".timeout"), { hidden: !manages, textContent: `Time out ${otherName} for 10 s` });
    Object.assign(this.find(".editor"), {
      hidden: !manages || this.team !== "red",
      textContent: this.otherIsEditor ? `Take editor from ${otherName}` : `Make ${otherName} an editor`,
    });
    this.find(".permissions").hidden = !manages;

    const log = this.find(".log");
    log.replaceChildren(...this.messages.map(({ id, text, user }) => {
      const line = element("div", { className: "message" }, element("p", {}, element("b", {}, user.name), " ", text));
      if (can(user.id === this.id ? "delete-own-message" : "delete-any-message")) {
        line.append(element("button", { onclick: this.action(() => this.call("DELETE", `/messages/${id}`)) }, "Delete"));
      }
      return line;
    }));
    log.scrollTop = log.scrollHeight;

    this.find("input").disabled = this.find("form button").disabled = !can("send-message");
    this.find("input").placeholder = !can("send-message") ? "You cannot post right now" : can("send-links") ? "Write a message" : "Write a message, without links";
  }
}

/** @type {Record<string, string>} */
const tokens = await (await fetch("tokens")).json();
document.querySelector("main")?.append(...Object.entries(tokens).map(([id, token]) => new Pane(id, token).root));

export {};
