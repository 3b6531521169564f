/** How a delivery reads in a notification. */
export interface Description {
  title: string;
  /** The sender's words, which arrive marked as data. */
  quote: string;
  /** el's own words. */
  text?: string;
  sender?: string;
}

export const MAX_VALUE_LENGTH = 300;
export const MAX_QUOTE_LENGTH = 100_000;
