import type { Remote } from "../core/session.ts";

const URL_FORM = /^([a-z][a-z+]*):\/\/(?:[^/]*@)?([^/:]+)(?::\d*)?\/(.+)$/i;
const SCP_FORM = /^(?:[^/@]+@)?([^/:]+):(?!\/\/)(.+)$/;
const PUBLIC_HOSTS =
  /^(?:www\.|ssh\.|altssh\.)?(github\.com|gitlab\.com|bitbucket\.org|codeberg\.org)$/;

/** The repository behind a git URL, or undefined for a local path. */
export function parseRemote(url: string): Remote | undefined {
  const full = URL_FORM.exec(url);
  const [address, path] = (full?.slice(2) ?? SCP_FORM.exec(url)?.slice(1) ?? []).map((part) =>
    part.toLowerCase(),
  );
  if (!address || !path || full?.[1] === "file") return undefined;
  const repo = path.replace(/^\/+|\/+$/g, "").replace(/\.git$/, "");
  if (!repo.includes("/")) return undefined;
  // Over ssh any other name may be an alias from ~/.ssh/config, such as github-work, so it rules
  // out no host.
  const host =
    PUBLIC_HOSTS.exec(address)?.[1] ?? (full && !full[1]?.includes("ssh") ? address : undefined);
  return host ? { host, repo } : { alias: address, repo };
}
