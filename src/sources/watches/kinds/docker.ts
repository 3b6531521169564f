import { z } from "zod";
import { NOT_FOUND } from "../../../host/tied-process.ts";
import { WATCH_ARGS } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { runProgram } from "../run-program.ts";

export const docker = defineKind({
  args: z.object({ container: WATCH_ARGS.container }),
  describe: ({ container }) => `container ${container} to exit`,
  async run({ container }, watching) {
    watching.ready();
    const { code, stdout, stderr } = await runProgram(["docker", "wait", container], watching);
    if (code === NOT_FOUND) return { status: "error", detail: "docker is not on the PATH" };
    const exit = Number.parseInt(stdout, 10);
    if (code !== 0 || Number.isNaN(exit))
      return { status: "error", detail: `docker could not wait for ${container}`, output: stderr };
    return {
      status: exit === 0 ? "success" : "failed",
      detail: `Container ${container} exited with code ${exit}`,
    };
  },
});
