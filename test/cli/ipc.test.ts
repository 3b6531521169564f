import { Command } from "commander";
import { expect, test } from "vitest";
import { addIpc } from "../../src/cli/ipc/commands.ts";
import { startSecureIpc } from "../sources/ipc/support.ts";
import { ask, makeKeys, proofHeaders } from "../support/ipc.ts";
import { createWorld, freePort } from "../support/world.ts";

/** `el ipc` with actions that do nothing. `parse` gives what a subcommand would run with. */
function createParser() {
  const program = new Command("el").enablePositionalOptions();
  addIpc(program);
  const [ipc] = program.commands;
  let output = "";
  let parsed = {};
  const write = (text) => {
    output += text;
  };
  for (const command of [ipc, ...ipc.commands])
    command.exitOverride().configureOutput({ writeOut: write, writeErr: write });
  for (const command of ipc.commands) {
    command.action(() => {
      parsed = { args: command.processedArgs.flat().join(" "), options: command.opts() };
    });
  }
  const parse = (line) =>
    program.parseAsync(["ipc", ...line.split(" ")], { from: "user" }).then(
      () => parsed,
      ({ exitCode }) => ({ exitCode, output }),
    );
  return { names: ipc.commands.map((command) => command.name()), parse };
}

test.each([
  ["send dev ci a --loud -x --wait --help", "dev ci a --loud -x --wait --help", {}],
  ["send --key k dev ci -5 --url=u hi", "dev ci -5 hi", { key: "k", url: "u" }],
  ["send dev ci --x -- --key k -- z", "dev ci --x --key k -- z", {}],
  ["send -- dev ci --key", "dev ci --key", {}],
  ["read --wait=true -d -h", "-d -h", { wait: true }],
  ["read dev bob extra --json --out o", "dev bob", { json: true, out: "o" }],
])("parses `%s`", async (line, args, options) => {
  expect(await createParser().parse(line)).toEqual({ args, options });
});

test.each([
  ["send dev ci", /^Usage: el ipc send <channel> .*\n$/],
  ["send dev ci hi --key", /^Usage: el ipc send <channel> .*\n$/],
  ["read dev bob --nope", /^Usage: el ipc read <channel> .*\n$/],
  ["nope", /^Usage: el ipc <serve\|send\|.*\n$/],
])("`%s` fails with its usage line", async (line, usage) => {
  const output = expect.stringMatching(usage);
  expect(await createParser().parse(line)).toEqual({ exitCode: 1, output });
});

test.each(createParser().names)("`%s --help` has an example", async (name) => {
  const output = expect.stringContaining(`Example:\n  el ipc ${name}`);
  expect(await createParser().parse(`${name} --help`)).toEqual({ exitCode: 0, output });
});

test("send and read need no server", async () => {
  const world = await createWorld();
  const waiting = world.spawn(["ipc", "read", "dev", "bob", "--wait"]);
  expect(await world.run(["ipc", "send", "dev", "alice", "héllo", "--loud"])).toEqual({
    code: 0,
    stdout: '{"ok": true, "id": 1, "channel": "dev", "signed": false}\n',
    stderr: "",
  });
  expect(await waiting.closed).toBe(0);
  expect(waiting.stdout).toContain('    "content": "h\\u00e9llo --loud",\n');
  expect((await world.run(["ipc", "read", "dev", "bob"])).stdout).toBe("[]\n");
  expect((await (await world.inProcessSession()).next()).content).toContain("héllo --loud");
});

test("a usage error is one line on stderr", async () => {
  const world = await createWorld();
  expect(await world.run(["--config", "config.yaml", "ipc", "read", "dev"])).toEqual({
    code: 1,
    stdout: "",
    stderr: "Usage: el ipc read <channel> <agent> [--wait]\n",
  });
});

test("a long-poll consumes only what it delivers", async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const world = await createWorld({ env: { IPC_PORT: String(port) } });
  await world.inProcessSession({ env: { IPC_PORT: undefined } });
  const server = world.spawn(["ipc", "serve"]);
  await expect.poll(() => server.stderr).toContain("Security: OPEN");
  const poll = async (agent, signal) =>
    (await fetch(`${url}/messages?channel=a+b&agent=${agent}&wait=TRUE`, { signal })).json();
  const pending = async (agent) =>
    (await ask(`${url}/health?channel=a%2Bb&agent=${agent}`)).json.pending;

  const hangUp = new AbortController();
  const staying = poll("stays");
  const leaving = poll("leaves", hangUp.signal).catch(() => "hung up");
  const { json: health } = await ask(`${url}/health`);
  expect(health).toEqual({ status: "ok", pending: 0, secure_mode: false });
  hangUp.abort();
  await world.run(["ipc", "send", "a+b", "ci", "wake"]);
  expect([await staying, await leaving]).toMatchObject([[{ content: "wake" }], "hung up"]);
  expect([await pending("stays"), await pending("leaves")]).toEqual([0, 1]);
});

/** `remote` runs a command on another machine, against an el in secure mode. */
async function twoMachines() {
  const { world, herald, asOp } = await startSecureIpc();
  const far = await createWorld();
  const remote = async (...args) => {
    const { stdout, stderr } = await far.run(["ipc", ...args, "--url", world.url]);
    return stdout + stderr;
  };
  const sendWith = ({ keyFile }) => remote("send", "dev", "herald", "hi", "--key", keyFile);
  return { world, far, herald, asOp, remote, sendWith };
}

test("an agent rotates its own key with --url", async () => {
  const { far, herald, remote, sendWith } = await twoMachines();
  const next = makeKeys(far, "next");
  // As a Windows editor saves it.
  far.write(next.keyFile, Buffer.from(`\ufeff${next.pem.replaceAll("\n", "\r\n")}`, "utf16le"));
  const asItself = ["--as", "herald", "--key", herald.keyFile];
  const rotated = await remote("rotate", "herald", "--pubkey", next.pubFile, ...asItself);
  expect(rotated).toContain("rotated");
  expect(await sendWith(herald)).toBe("Error: invalid signature\n");
  expect(await sendWith(next)).toContain('"signed": true');
  expect(await remote("read", "dev", "herald", "--key", next.keyFile)).toContain('"content": "hi"');
});

test("a revoked agent cannot send", async () => {
  const { world, herald, asOp, remote } = await twoMachines();
  expect(await remote("revoke", "herald", ...asOp)).toContain("revoked");
  const proof = proofHeaders(herald, world.url, ["send", "dev", "hi"]);
  const message = { channel: "dev", sender: "herald", content: "hi" };
  expect((await ask(`${world.url}/send`, message, proof)).json.error).toContain("unknown sender");
});
