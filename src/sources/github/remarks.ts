import type { IssueComment, Review, ReviewComment } from "./shapes.ts";

/** Anything that somebody says on a pull request. */
export interface Remark {
  sort: "comment" | "review" | "review_comment" | "reopened";
  /** Unique within its sort. */
  id: string;
  /** Who wrote `body`. */
  author?: string;
  association?: string;
  body: string;
  url?: string;
  /** A review's verdict, in lower case. */
  state?: string;
  thread?: string;
  file?: string;
  lines?: string;
  reopenedBy?: string;
}

export function fromComment({ id, user, author_association, body = "", html_url }: IssueComment): Remark {
  return { sort: "comment", id, author: user?.login, association: author_association, body, url: html_url };
}

export function fromReview(review: Review): Remark {
  return { ...fromComment(review), sort: "review", state: review.state.toLowerCase() };
}

export function fromReviewComment(comment: ReviewComment): Remark {
  const line = comment.line ?? comment.original_line;
  const range = comment.start_line && comment.line && comment.start_line !== line ? `${comment.start_line}-` : "";
  return {
    ...fromComment(comment),
    sort: "review_comment",
    thread: comment.in_reply_to_id ?? comment.id,
    file: comment.path,
    lines: line === undefined ? undefined : `${range}${line}`,
  };
}
