import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createWorld } from "./world.ts";

/**
 * A session in a project, with short ways to start a watch and to write a file there. It is the
 * built command unless `inProcess` is set. `open` starts another session in the same project.
 */
export async function watchingSession({ inProcess = false, ...options } = {}) {
  const world = await createWorld(options);
  const dir = world.checkout();
  const open = async ({ built = !inProcess } = {}) => {
    const session = await (built ? world.session({ dir }) : world.inProcessSession({ dir }));
    const start = (tool) => async (args) => JSON.parse(await session.call(tool, args));
    return Object.assign(session, { watch: start("watch"), command: start("watch_command") });
  };
  const put = (path, text = "", flag = "w") => {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), text, { flag });
  };
  return { world, dir, open, put, session: await open() };
}

export const quoteOf = ({ content }) => /<untrusted>\n(.*)\n<\/untrusted>/s.exec(content)?.[1];
