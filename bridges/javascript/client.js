// The asktell client for Node. See README.md.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { hostname } from "node:os";
import { Worker } from "node:worker_threads";
import { AsktellError, Connection, readKey } from "./connection.js";

export { AsktellError };

const ABOUT_A_RESULT = ["bad_result", "bad_request", "bad_message", "too_large"];
const FOREIGN = ["wrong_trial", "unknown_trial"];

/** Rejects if the server is silent for `timeout` seconds. Later calls wait for its return. */
export async function connect({ endpoint, study, key, timeout = 10 } = {}) {
  endpoint ||= process.env.ASKTELL_ENDPOINT;
  study ||= process.env.ASKTELL_STUDY || undefined;
  key ||= process.env.ASKTELL_KEY;
  if (!endpoint) {
    throw new AsktellError(
      "endpoint",
      "no endpoint; pass the one that the server printed, or set ASKTELL_ENDPOINT",
    );
  }
  const address = { endpoint, key: key ? readKey(key) : undefined };
  const connection = new Connection(address.endpoint, address.key);
  await connection.request({ op: "hello" }, timeout);
  const script = new URL("./heartbeat.js", import.meta.url);
  const heartbeat = new Worker(script, { workerData: address, execArgv: [] });
  await once(heartbeat, "message");
  heartbeat.unref();
  return new Client(address, connection, heartbeat, study);
}

class Client {
  #address;
  #connection;
  #heartbeat;
  #identity;
  #held = new Map(); // fingerprints, by id
  #lease = Infinity;
  #asks = 0;
  #state = "running";
  #closing;

  constructor(address, connection, heartbeat, study) {
    this.#address = address;
    this.#connection = connection;
    this.#heartbeat = heartbeat;
    const worker = `${hostname()}-${process.pid}-${randomBytes(4).toString("hex")}`;
    this.#identity = { study, worker };
  }

  /** As of the latest reply. */
  get done() {
    return this.#state === "done";
  }

  /** Scores trials with `simulate(params)`, which may be async. What it throws fails the trial. */
  async work(simulate) {
    while (!this.done) {
      for (const { id, params } of await this.ask()) {
        let result;
        try {
          result = { id, outputs: (await simulate(params)) ?? null };
        } catch (error) {
          result = { id, error: String(error?.message ?? error) };
        }
        await this.#report(result, false).catch((error) => {
          if (FOREIGN.includes(error.code)) return this.#leaveOut(id, error);
          if (!ABOUT_A_RESULT.includes(error.code)) throw error;
          return this.fail(id, error.message);
        });
      }
    }
  }

  /** Creates or opens a study under the server's root, from an object or TOML text. */
  async create(study, definition) {
    await this.#request({ op: "create", study, store: null, definition });
    if (study !== this.#identity.study) this.#held.clear();
    this.#identity.study = study;
    this.#updateHeartbeat();
  }

  /** Up to `n` trials, each `{id, params}`; none if there is no work within a second. */
  async ask(n = 1) {
    const { trials, lease } = await this.#request({ op: "ask", n, wait: 1, request: ++this.#asks });
    for (const { id, fingerprint } of trials) this.#held.set(id, fingerprint);
    this.#lease = lease;
    this.#updateHeartbeat();
    return trials;
  }

  /** Reports an object of outputs, or the objective alone. It is on disk when this resolves. */
  tell(id, outputs) {
    return this.#report({ id, outputs }, true);
  }

  fail(id, reason = "failed") {
    return this.#report({ id, error: String(reason) }, true);
  }

  /** `{id, params, outputs, feasible}`, or null if no trial has succeeded. */
  async best() {
    return (await this.#request({ op: "best" })).best;
  }

  async pause() {
    await this.#request({ op: "pause" });
  }

  async resume() {
    await this.#request({ op: "resume" });
  }

  /** Gives back the trials that were not told. Calls that are under way reject. */
  close() {
    return (this.#closing ??= this.#leave());
  }

  async #leave() {
    this.#connection.close();
    this.#heartbeat.ref();
    this.#heartbeat.postMessage(null);
    await once(this.#heartbeat, "exit");
    if (!this.#held.size) return;
    const last = new Connection(this.#address.endpoint, this.#address.key);
    const release = { op: "tell", release: [...this.#held.keys()], ...this.#identity };
    await last.request(release, 1).catch(() => {}); // else their leases run out
    last.close();
  }

  async #report(result, strict) {
    const fingerprint = this.#held.get(result.id);
    await this.#request({ op: "tell", results: [{ ...result, fingerprint }], strict });
    this.#held.delete(result.id);
    this.#updateHeartbeat();
  }

  async #leaveOut(id, error) {
    console.error(`A result was left out: ${error.message}`);
    this.#held.delete(id);
    this.#updateHeartbeat();
    await this.#request({ op: "tell", release: [id] });
  }

  async #request(message) {
    const reply = await this.#connection.request({ ...this.#identity, ...message });
    this.#identity.store = reply.store;
    this.#state = reply.state;
    return reply;
  }

  #updateHeartbeat() {
    this.#heartbeat.postMessage({
      message: { op: "heartbeat", ids: [...this.#held.keys()], ...this.#identity },
      seconds: Math.min(1, this.#lease / 4),
    });
  }
}
