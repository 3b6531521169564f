import { renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { watchingSession } from "../../support/watching.ts";

async function start(options = { inProcess: true }) {
  const project = await watchingSession(options);
  /** The next push's first line, with paths relative to `root`. */
  const nextTitle = async (root = project.dir) =>
    (await project.session.next()).content.split("\n")[0].replace(`${root}/`, "");
  return { ...project, nextTitle };
}

test("globs start at the root and skip node_modules", async () => {
  const { world, dir, put, session, nextTitle } = await start({ inProcess: false });
  const link = join(world.home, "link");
  symlinkSync(dir, link);
  await session.watch({ kind: "file", root: "~/link", paths: ["out/**/*.txt", "**/NOTES.md"] });
  put("node_modules/x/NOTES.md");
  put("other/out/a.txt");
  put("out/deep/a.txt");
  expect(await nextTitle(link)).toBe("create event detected on out/deep/a.txt");
});

test("each atomic save is a modification", async () => {
  const { dir, put, session, nextTitle } = await start();
  put("out/deep/a.txt");
  await session.watch({ kind: "file", path: "out/**/*.txt", persistent: true });
  for (const text of ["one", "two"]) {
    put("out/deep/a.tmp", text);
    renameSync(join(dir, "out/deep/a.tmp"), join(dir, "out/deep/a.txt"));
    expect(await nextTitle()).toBe("modify event detected on out/deep/a.txt");
  }
});

test("a folder may be removed and made again", async () => {
  const { dir, put, session, nextTitle } = await start();
  put("out/deep/a.txt");
  await session.watch({ kind: "file", path: "out/**/*.txt", persistent: true });
  rmSync(join(dir, "out"), { recursive: true });
  expect(await nextTitle()).toBe("delete event detected on out/deep/a.txt");
  put("out/b.txt");
  expect(await nextTitle()).toBe("create event detected on out/b.txt");
});

test("a file that exists already is reported at once", async () => {
  const { put, session } = await start();
  put("out/b.txt");
  const request = { kind: "file", path: "out/b.txt", event: "create", blocking: true };
  expect((await session.watch(request)).detail).toContain("already exists");
});

test("context reports the project's own docs", async () => {
  const { put, session, nextTitle } = await start();
  await session.watch({ kind: "context" });
  put("node_modules/x/CLAUDE.md");
  put(".claude/docs/plan.md");
  expect(await nextTitle()).toBe("create event detected on .claude/docs/plan.md");
});

test("a deletion between sessions is reported", async () => {
  const { dir, put, session, open } = await start();
  put("notes.md", "x");
  await session.watch({ kind: "file", path: "*.md" });
  await session.close();
  rmSync(join(dir, "notes.md"));
  expect((await (await open()).next()).content).toMatch(/delete.*notes\.md/);
});
