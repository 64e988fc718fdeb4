// Runs programs for a test, on loopback, and ends them with it.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

export const ROOT = resolve(import.meta.dirname, "../..");
export const CAHN = resolve(ROOT, process.env.CAHN ?? join(process.env.CARGO_TARGET_DIR ?? "target", "debug/cahn"));
const PATIENCE_MS = 120_000;

const scratch = mkdtempSync(join(tmpdir(), "cahn-test-"));
const running = new Set();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});

export const read = (path) => readFileSync(resolve(ROOT, path), "utf8");
export const scratchPath = (name) => join(scratch, name);

export function write(name, text) {
  writeFileSync(scratchPath(name), text);
  return scratchPath(name);
}

/** Runs a program to its end, and gives its standard output. It must succeed. */
export function run(program, args, { env, input } = {}) {
  const done = spawnSync(program, args, { cwd: ROOT, env: { ...process.env, ...env }, input, encoding: "utf8" });
  assert.equal(done.status, 0, `${program} ${args.join(" ")}: ${done.error ?? done.stdout + done.stderr}`);
  return done.stdout;
}

/** Starts a server. `logged(pattern)` waits for a line on its standard error. */
export function start(program, args, env) {
  const child = spawn(program, args, {
    cwd: ROOT,
    env: { ...process.env, ...env },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const ended = once(child, "close").finally(() => running.delete(child));
  let log = "";
  running.add(child);
  child.stderr.on("data", (text) => (log += text));
  const logged = (pattern) =>
    until(`${program} logs ${pattern}`, () => {
      assert.ok(running.has(child) || pattern.test(log), `${program} has ended: ${log}`);
      // The last line may be only half written.
      return pattern.exec(log.slice(0, log.lastIndexOf("\n") + 1));
    });
  const stop = async () => {
    child.kill("SIGKILL");
    await ended;
  };
  return { logged, stop, signal: (name) => child.kill(name) };
}

/** Starts `cahn` with these arguments, and gives the address of its status page. */
export async function serve(context, args, env) {
  const server = start(CAHN, args, { CAHN_HTTP__LISTEN: "127.0.0.1:0", ...env });
  context.after(server.stop);
  const [address] = await server.logged(/http:\/\/127\.0\.0\.1:\d+/);
  return { server, address: `${address}/` };
}

export const demo = (context, config, ...flags) =>
  serve(context, ["demo", "--config", write("cahn.toml", config), ...flags]);

/** Runs a command that writes a report, and gives the fields of its JSON with the report's address and size. */
export function report(command, config, prices, ...flags) {
  const page = scratchPath("report.html");
  const files = ["--config", write("cahn.toml", config), "--prices", write("prices.csv", prices), "--report", page];
  const printed = JSON.parse(run(CAHN, [command, "--json", ...files, ...flags]));
  return { ...printed, address: pathToFileURL(page).href, bytes: statSync(page).size };
}

export const backtest = (...inputs) => report("backtest", ...inputs);

export const money = (number) => number.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

/** Gives the first answer of `probe` that is truthy. */
export async function until(what, probe) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(200)) {
    const answer = await probe();
    if (answer) return answer;
  }
  assert.fail(`gave up waiting until ${what}`);
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export function isListening(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
