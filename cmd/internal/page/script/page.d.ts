// The types that the page's modules share. Those of the routes are in types.d.ts.

import type { Unlocked } from "./entrance/unlocked.js";
import type { Session } from "./types.js";

export type Child = Node | string | false | null | undefined | Child[];

export type Attributes = Record<string, string | number | boolean | undefined | ((event: Event) => void)>;

/** The element that a tag with classes, such as "p.soft", makes. */
export type ElementOf<Spec extends string> = Spec extends `${infer Tag}.${string}`
  ? ElementOf<Tag>
  : Spec extends keyof HTMLElementTagNameMap
    ? HTMLElementTagNameMap[Spec]
    : HTMLElement;

/** How a call is cancelled and followed. A long one runs apart, so that it holds up nothing else. */
export interface Work {
  signal?: AbortSignal;
  progress?: (share: number, stage?: string) => void;
  long?: boolean;
}

/** A request to the handlers. Only a connect has a link with roots and a shelf, and only a redeem one with an offer. */
export interface Message {
  method: string;
  path: string;
  body?: Blob;
  link?: string;
  roots?: string;
  shelf?: string;
  offer?: string;
}

/** Its status is 0 if the handlers are gone. */
export interface Answer {
  status: number;
  body?: Blob;
}

/** Carries requests to the handlers, and resolves to the body of a successful answer. */
export interface Line {
  send(message: Message, work?: Work): Promise<Blob>;
  close(): void;
}

export type ToWorker = { id: number; message: Message } | { id: number; cancel: true };

export type FromWorker =
  { id: number; answer: Answer } | { id: number; share: number } | { sent: number } | { stopped: true };

/** A screen's top is drawn once, so that typing is never lost. The rest is drawn whenever its data changes. */
export interface Screen {
  title: string;
  top?: Child;
  /** Fetches what draw needs beyond the records, and resolves to whether that changed. */
  load?: () => Promise<boolean>;
  /** Returns undefined while it has nothing to show yet. */
  draw?: () => Child;
  leave?: () => void;
}

/** Whose visit it is. */
export interface Who {
  name: string;
  hasKey: boolean;
  pool?: string;
  /** That of "maskledger serve". */
  session?: Session;
  unlocked?: Unlocked;
  /** The relay can send notices. */
  sendsMail?: boolean;
  /** They took their recovery sheet on the way in. */
  hasNewSheet?: boolean;
}

export interface Held {
  ticket: string;
  reason: string;
}

export interface MailForm {
  address?: string;
  code?: string;
  forget?: boolean;
}

export interface MailState {
  address: string;
  confirmed: boolean;
  unwatched: number;
}

export interface Vault {
  version: 1;
  lock: "passkey" | "passphrase";
  credential?: string;
  rounds?: number;
  salt: string;
  nonce: string;
  wrapped: string;
}

/** What a browser keeps of one person. docs/spec.md has the format. */
export interface Person {
  id: string;
  name: string;
  vault: Vault;
  invitation: string;
  roots: string;
  names: Record<string, string>;
  /** The person has yet to show that they have their sheet. */
  unconfirmed?: boolean;
  /** What the spare that their passkey opens says, as a digest. With none, there is no spare. */
  spare?: string;
}

/** What a relay says of an invitation. */
export interface Welcome {
  pool: string;
  expires: string;
  bytes_left: number;
  notices?: boolean;
}

/** What a relay says of the organisations. */
export interface Connection {
  roots: string;
  names: Record<string, string>;
}
