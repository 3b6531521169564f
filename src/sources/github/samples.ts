import { randomUUID } from "node:crypto";
import { type EmitterWebhookEventName, Webhooks } from "@octokit/webhooks";
import type { SignedRequest } from "../../core/webhook.ts";
import { SAMPLE_JOB, sampleId } from "./sample-run.ts";
import { SAMPLE_HEADER } from "./webhook.ts";

export interface SamplePlace {
  host: string;
  repo: string;
  branch: string;
  sha: string;
}

interface Delivery {
  event: EmitterWebhookEventName;
  payload: object;
}

const user = { login: "el-sample" };

export const SAMPLES: Record<string, (place: SamplePlace) => Delivery[]> = {
  "ci-failure": ({ host, repo, branch, sha }) => {
    const id = sampleId();
    const steps = [{ name: SAMPLE_JOB.step, conclusion: "failure" }];
    const run = {
      id,
      // A workflow of its own, so that a sample neither supersedes a real run nor the sample before
      // it.
      workflow_id: id,
      name: "Sample from el trigger",
      conclusion: "failure",
      head_branch: branch,
      head_sha: sha,
      head_commit: { message: "A sample: nothing really failed" },
      head_repository: { full_name: repo },
      html_url: `https://${host}/${repo}/actions/runs/${id}`,
      actor: user,
    };
    const job = { id, run_id: id, name: SAMPLE_JOB.name, conclusion: "failure", steps };
    return [
      { event: "workflow_job", payload: { action: "completed", workflow_job: job } },
      { event: "workflow_run", payload: { action: "completed", workflow_run: run } },
    ];
  },
  review: ({ repo, branch, sha }) => {
    // No pull request has the number 0, so a reply to a sample cannot land on a real one.
    const pull_request = {
      number: 0,
      title: "Sample from el trigger",
      user,
      head: { ref: branch, sha, repo: { full_name: repo } },
    };
    const body =
      "A sample comment: nothing needs to change.\n```ts\nconst ids: Array<string> = [];\n```";
    const comment = {
      id: sampleId(),
      user,
      author_association: "OWNER",
      path: "README.md",
      line: 1,
      body,
    };
    const payload = { action: "created", pull_request, comment };
    return [{ event: "pull_request_review_comment", payload }];
  },
};

export async function signSample(
  { event, payload }: Delivery,
  place: SamplePlace,
  secret: string | undefined,
): Promise<SignedRequest> {
  const body = JSON.stringify({
    ...payload,
    repository: { full_name: place.repo, html_url: `https://${place.host}/${place.repo}` },
  });
  const headers = {
    "content-type": "application/json",
    "x-github-event": event,
    "x-github-delivery": randomUUID(),
    [SAMPLE_HEADER]: "1",
  };
  return {
    path: "/webhooks/github",
    body,
    headers: secret
      ? { ...headers, "x-hub-signature-256": await new Webhooks({ secret }).sign(body) }
      : headers,
  };
}

/** A ping that el answers with a push to one session, for `el doctor`. */
export function probe(session: string, secret: string | undefined): Promise<SignedRequest> {
  return signSample(
    { event: "ping", payload: { el_probe: session } },
    { host: "github.com", repo: "el/doctor", branch: "", sha: "" },
    secret,
  );
}
