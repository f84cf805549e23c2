// Generated from the Go types of package api, by its test. Do not edit.

export interface Routes {
  "GET /api/access": { form: Record<string, never>; result: AccessList };
  "GET /api/audience": { form: Record<string, never>; result: Audience[] };
  "GET /api/changes": { form: ChangesForm; result: Changes };
  "GET /api/contacts": { form: Record<string, never>; result: ContactList };
  "GET /api/directory": { form: Record<string, never>; result: Directory };
  "GET /api/keepers": { form: Record<string, never>; result: Attendance };
  "GET /api/ledger": { form: Record<string, never>; result: Overview };
  "GET /api/patient": { form: PatientForm; result: Chart };
  "GET /api/patients": { form: DeskForm; result: Contact[] };
  "GET /api/pools": { form: Record<string, never>; result: PoolStatus[] };
  "GET /api/providers": { form: Record<string, never>; result: Identity[] };
  "GET /api/records": { form: Record<string, never>; result: RecordList };
  "GET /api/records/{id}": { form: Record<string, never>; result: RecordDetail };
  "GET /api/registered": { form: Record<string, never>; result: boolean };
  "GET /api/rekey": { form: Record<string, never>; result: boolean };
  "GET /api/session": { form: Record<string, never>; result: Session };
  "GET /api/teams": { form: Record<string, never>; result: Team[] };
  "GET /api/tickets": { form: Record<string, never>; result: News };
  "POST /api/address": { form: Record<string, never>; result: DepositAddress };
  "POST /api/audit": { form: Record<string, never>; result: Report };
  "POST /api/close-account": { form: Record<string, never>; result: Closure };
  "POST /api/contacts/answer": { form: AnswerForm; result: Record<string, never> };
  "POST /api/contacts/end": { form: ContactForm; result: Record<string, never> };
  "POST /api/deposit": { form: DepositForm; result: string };
  "POST /api/end-again": { form: Record<string, never>; result: Ended };
  "POST /api/erase": { form: SelectionForm; result: Record<string, never> };
  "POST /api/erase/finish": { form: Record<string, never>; result: Record<string, never> };
  "POST /api/export": { form: ExportForm; result: Record<string, string> };
  "POST /api/grant": { form: GrantForm; result: Access[] };
  "POST /api/held/ask": { form: HolderForm; result: HeldTicket };
  "POST /api/held/download": { form: HolderForm; result: string };
  "POST /api/held/list": { form: HolderForm; result: HeldRecords };
  "POST /api/key": { form: NewKeyForm; result: Record<string, never> };
  "POST /api/key/backup": { form: BackupForm; result: string };
  "POST /api/key/new": { form: Record<string, never>; result: string };
  "POST /api/key/read": { form: SheetForm; result: Sheet };
  "POST /api/key/replace": { form: NewKeyForm; result: Record<string, never> };
  "POST /api/key/use": { form: KeyForm; result: Record<string, never> };
  "POST /api/offer/accept": { form: OfferForm; result: Contact };
  "POST /api/offer/read": { form: OfferForm; result: Contact };
  "POST /api/paths": { form: PathsForm; result: string[] };
  "POST /api/patients/ask": { form: AskForm; result: string };
  "POST /api/patients/deliver": { form: DeliveryForm; result: boolean };
  "POST /api/patients/end": { form: PatientForm; result: Record<string, never> };
  "POST /api/patients/offer": { form: NewOfferForm; result: OfferLink };
  "POST /api/patients/retract": { form: RetractForm; result: Record<string, never> };
  "POST /api/patients/withdraw": { form: PatientForm; result: Record<string, never> };
  "POST /api/qr": { form: QrForm; result: boolean[][] };
  "POST /api/records": { form: UploadForm; result: string };
  "POST /api/records/{id}/deny": { form: ProviderForm; result: Record<string, never> };
  "POST /api/records/{id}/download": { form: Record<string, never>; result: string };
  "POST /api/records/{id}/erase": { form: Record<string, never>; result: Receipt };
  "POST /api/records/{id}/grant": { form: GrantForm; result: Access[] };
  "POST /api/records/{id}/release": { form: Record<string, never>; result: Record<string, never> };
  "POST /api/records/{id}/request": { form: RequestForm; result: Record<string, never> };
  "POST /api/records/{id}/revoke": { form: ProviderForm; result: Revocation };
  "POST /api/records/{id}/withdraw": { form: Record<string, never>; result: Record<string, never> };
  "POST /api/records/{id}/withdraw-for": { form: DeskForm; result: Record<string, never> };
  "POST /api/register": { form: RegisterForm; result: Record<string, never> };
  "POST /api/rekey/begin": { form: KeyForm; result: Record<string, never> };
  "POST /api/rekey/finish": { form: FinishRekeyForm; result: Rekeyed };
  "POST /api/revoke": { form: SelectionForm; result: Revocation[] };
  "POST /api/revoke-everywhere": { form: ProviderForm; result: Ending };
  "POST /api/rules": { form: Terms; result: Rule };
  "POST /api/rules/end": { form: IdForm; result: Ending };
  "POST /api/rules/preview": { form: Terms; result: string[] };
  "POST /api/seen": { form: SelectionForm; result: string[] };
  "POST /api/spare/fetch": { form: SpareForm; result: Spare };
  "POST /api/spare/keep": { form: SpareForm; result: Record<string, never> };
  "POST /api/still-reading": { form: SelectionForm; result: Record<string, Reader[]> };
  "POST /api/tend": { form: Record<string, never>; result: Record<string, never> };
  "POST /api/tickets": { form: TicketForm; result: IssuedTicket };
  "POST /api/tickets/dismiss": { form: DismissForm; result: Record<string, never> };
  "POST /api/tickets/refuse": { form: IdForm; result: Record<string, never> };
  "POST /api/tickets/show": { form: IdForm; result: IssuedTicket };
  "POST /api/view": { form: Record<string, never>; result: View };
}

export interface About {
  title: string;
  kind: string;
  date?: string;
  code?: string;
  identifier?: string;
  modality?: string;
  study?: string;
  series?: string;
  instance?: number;
}

export interface Access {
  record: string;
  pool: string;
  provider: string;
  state: string;
  kind?: string;
  epoch?: number;
  lapses?: string;
  until?: string;
  rule?: string;
  ending?: string;
  claimed?: string;
  warning?: string;
  restored?: boolean;
  purpose?: string;
  name?: string;
  type?: string;
  size?: number;
  label?: string;
  about?: About;
  sender?: string;
  request?: string;
  request_purpose?: string;
  retracted?: boolean;
  replaced_by?: string;
}

export interface AccessList {
  registered: boolean;
  records: Shared[];
}

export interface AnswerForm {
  provider: string;
  question: string;
  shared: boolean;
}

export interface AskForm {
  team?: string;
  number: string;
  purpose: string;
  kinds?: string[];
  since?: string;
}

export interface Attachment {
  title: string;
  data: string;
}

export interface Attendance {
  keepers: Presence[];
  needed: number;
  spare_keepers: number;
  spare_stewards: number;
}

export interface Audience {
  provider: string;
  members?: string[];
  rules: Rule[];
  readable: string[];
  through_teams?: string[];
  looks: Look[];
}

export interface BackupForm {
  folder: string;
}

export interface Block {
  height: number;
  previous: string;
  published: string;
  record: LedgerRecord;
}

export interface Cell {
  text: string;
  header?: boolean;
  columns?: number;
  rows?: number;
}

export interface Changes {
  records?: ClientRecord[];
  next: number;
  more?: boolean;
  moves: number;
  contact_moves: number;
}

export interface ChangesForm {
  since?: number;
}

export interface Chart {
  contact: Contact;
  shared?: Shared[];
  deliveries: Delivery[];
  questions: Question[];
}

export interface Checked {
  blocks: number;
  unlinked: number;
  ciphertexts: number;
  keys: number;
  tombstones: number;
  shards: number;
  peers: number;
}

export interface ClientEvent {
  kind: string;
  provider: string;
  time: string;
  transaction: string;
  epoch: number;
  until?: string;
  purpose?: string;
  grant?: string;
  member?: string;
  rule?: string;
}

export interface ClientRecord {
  id: string;
  pool: string;
  name: string;
  type: string;
  about?: About;
  size: number;
  inline: boolean;
  published: string;
  block: number;
  origin?: Identity;
  erased?: Tombstone;
  problem?: string;
  replaces?: string;
  replaced_by?: string;
  retracted?: boolean;
  moved?: string;
  access: Access[];
  requests: ClientRequest[];
  restored?: boolean;
  contact?: string;
  apart?: string;
}

export interface ClientRequest {
  record: string;
  name: string;
  provider: string;
  time: string;
  from?: Identity;
  purpose: string;
  problem?: string;
  question?: Question;
}

export interface ClinicalBlock {
  heading?: string;
  text?: string;
  verbatim?: string;
  table?: Cell[][];
  results?: Result[];
  attachment?: Attachment;
}

export interface Closure {
  rules: number;
  tickets: number;
  contacts: number;
  spent_addresses: number;
  addresses_out: number;
}

export interface Contact {
  provider: string;
  number: string;
  name: string;
  born?: string;
  state: string;
  generation?: number;
  until?: string;
  since?: string;
  ended?: string;
  stock?: number;
  restored?: boolean;
}

export interface ContactForm {
  provider: string;
  number: string;
}

export interface ContactList {
  contacts: Contact[];
  questions: Question[];
  rules: Rule[];
}

export interface Delivery {
  id: string;
  name: string;
  about: About;
  size: number;
  sent: string;
  replaces?: string;
  replaced_by?: string;
  retracted?: boolean;
  erased?: boolean;
  earlier?: boolean;
}

export interface DeliveryForm {
  team?: string;
  number: string;
  name: string;
  type?: string;
  pool?: string;
  born: string;
  replaces?: string;
}

export interface Deposit {
  key: string;
  signature: string;
}

export interface DepositAddress {
  address: string;
  qr: boolean[][];
}

export interface DepositForm {
  name: string;
  type?: string;
  pool?: string;
  address: string;
}

export interface DeskForm {
  team?: string;
}

export interface Directory {
  grantees: Grantee[];
  organisations?: Record<string, string>;
}

export interface DismissForm {
  transactions: string[];
}

export interface Ended {
  revoked: Revocation[];
  erased: Receipt[];
  contacts?: Contact[];
  rules?: Rule[];
}

export interface Ending {
  provider: string;
  rules: Rule[];
  revoked: Revocation[];
  still: Record<string, Reader[]>;
  key_claimed?: boolean;
}

export interface Epoch {
  pool: string;
  number: number;
  previous: string;
  anchors: string;
  prepared_by: string;
  committed_by: string;
  due?: string;
  started?: string;
}

export interface ExportForm {
  missing: string[];
  records: string[];
}

export interface Fact {
  name: string;
  value: string;
}

export interface Fault {
  kind: string;
  block?: number;
  record?: string;
  pool?: string;
  detail: string;
}

export interface FinishRekeyForm {
  give_up?: boolean;
}

export interface GrantForm {
  provider: string;
  until?: string;
  label?: string;
  kind?: string;
  records?: string[];
  folders?: Record<string, string>;
  folder?: string;
}

export interface Grantee {
  name: string;
  title: string;
  organisation: string;
  team?: boolean;
}

export interface Head {
  length: number;
  hash: string;
}

export interface HeldRecords {
  ticket: HeldTicket;
  records: Info[];
}

export interface HeldTicket {
  kind: string;
  until: string;
  wait?: string;
  request?: RulesRequest;
}

export interface HolderForm {
  ticket: string;
  reason?: string;
  record?: string;
  again?: boolean;
}

export interface IdForm {
  id: string;
}

export interface Identity {
  organisation: string;
  common_name: string;
}

export interface Image {
  columns: number;
  rows: number;
  frames: Span[][];
  data?: string;
  jpeg?: boolean;
  colour: string;
  planar?: boolean;
  bytes: number;
  bits_stored: number;
  signed?: boolean;
  big_endian?: boolean;
  centre: number;
  width: number;
  inverted?: boolean;
  aspect: number;
}

export interface Info {
  id: string;
  pool: string;
  name: string;
  type: string;
  about?: About;
  size: number;
  inline: boolean;
  published: string;
  block: number;
  origin?: Identity;
  erased?: Tombstone;
  problem?: string;
  replaces?: string;
  replaced_by?: string;
  retracted?: boolean;
  moved?: string;
}

export interface IssuedTicket {
  id: string;
  ticket: string;
}

export interface KeyForm {
  key: string;
}

export interface Lapse {
  what: string;
  provider?: string;
  name?: string;
  kinds?: string[];
  since?: string;
  until?: string;
  records?: number;
}

export interface LedgerRecord {
  id: string;
  pool: string;
  size: number;
  width: number;
  ciphertext_digest: string;
  plaintext_digest: string;
  control_shard: string;
  note_digest: string;
  signing_key: string;
  sealing_key: string;
  inline: boolean;
  deposit?: Deposit;
  signature: string;
}

export interface Look {
  record: string;
  kind: string;
  provider: string;
  time: string;
  transaction: string;
  epoch: number;
  until?: string;
  purpose?: string;
  grant?: string;
  member?: string;
  rule?: string;
}

export interface Loosening {
  by: string;
  time: string;
  period: string;
}

export interface Member {
  path: string;
  span: Span;
  about: About;
}

export interface NewKeyForm {
  passphrase?: string;
}

export interface NewOfferForm {
  team?: string;
  number: string;
  name: string;
  born: string;
  url?: string;
  replace?: boolean;
}

export interface News {
  tickets: Ticket[];
  unseen?: string[];
  watchlist: Watchlist;
}

export interface OfferForm {
  link: string;
  born: string;
}

export interface OfferLink {
  link: string;
  qr: boolean[][];
  contact: Contact;
}

export interface Overview {
  pools: PoolStatus[];
  blocks: Block[];
}

export interface PDF {
  disarm?: number[];
}

export interface Pass {
  record: string;
  signature: string;
}

export interface PathsForm {
  records: string[];
}

export interface PatientForm {
  team?: string;
  number: string;
}

export interface PoolHead {
  name: string;
  shards: number;
  min_width: number;
  epochs: Head;
}

export interface PoolHistory {
  name: string;
  epochs: number;
  latest: Epoch;
  prepared_by: Record<string, number>;
  late: Epoch[];
}

export interface PoolStatus {
  name: string;
  shards: number;
  min_width: number;
  schedule: Schedule;
  epoch: Epoch;
  next?: Preparation;
  revision: number;
  attempt: number;
  prior_attempt: number;
  abandoned?: Record<string, number>;
  tuned_by: string;
  loosened?: Loosening;
  records: number;
  unswept: number;
  preparation: number;
  due?: string;
  epochs?: Epoch[];
}

export interface Preparation {
  attempt: number;
  anchors: string;
  keeper: string;
  prepared: boolean;
}

export interface Presence {
  name: string;
  alive: boolean;
  steward: boolean;
  answering: boolean;
}

export interface ProviderForm {
  provider: string;
}

export interface QrForm {
  text: string;
}

export interface Question {
  id: string;
  provider: string;
  number: string;
  from: Identity;
  time: string;
  state: string;
  purpose: string;
  kinds?: string[];
  since?: string;
}

export interface Reader {
  name: string;
  team?: string;
  rule?: string;
}

export interface Receipt {
  record: string;
  signature: string;
  erased?: string;
  transaction?: string;
  ledger: string;
  inline: boolean;
  blob_kept: boolean;
  claims?: ClientEvent[];
}

export interface RecordDetail {
  id: string;
  pool: string;
  name: string;
  type: string;
  about?: About;
  size: number;
  inline: boolean;
  published: string;
  block: number;
  origin?: Identity;
  erased?: Tombstone;
  problem?: string;
  replaces?: string;
  replaced_by?: string;
  retracted?: boolean;
  moved?: string;
  access: Access[];
  requests: ClientRequest[];
  restored?: boolean;
  contact?: string;
  apart?: string;
  history: ClientEvent[];
  readers: Reader[];
}

export interface RecordList {
  records: ClientRecord[];
  pools: PoolStatus[];
}

export interface RegisterForm {
  replace?: boolean;
  title?: string;
}

export interface Rekeyed {
  moved: number;
  inline: number;
  left: Record<string, string>;
  lapses: Lapse[];
}

export interface Report {
  statement: Statement;
  digest?: string;
  endorsers: string[];
  checked: Checked;
  pools: PoolHistory[];
  faults: Fault[];
  warnings: string[];
  not_checked: string[];
}

export interface RequestForm {
  team?: string;
  purpose: string;
}

export interface Result {
  name: string;
  value: string;
  unit?: string;
  range?: string;
  flag?: string;
  status?: string;
  date?: string;
  note?: string;
}

export interface RetractForm {
  team?: string;
  number: string;
  record: string;
}

export interface Revocation {
  record: string;
  provider: string;
  pool: string;
  dead_in: number;
  dead: boolean;
  due?: string;
  released?: string;
  never_released: boolean;
}

export interface Rule {
  id: string;
  provider: string;
  kinds?: string[];
  since?: string;
  until: string;
  made: string;
  restored?: boolean;
  covers: number;
  waiting: number;
}

export interface RulesRequest {
  stage: string;
  asked: string;
  member: string;
  opens: string;
  closes: string;
  unstarted?: boolean;
}

export interface Schedule {
  period: string;
  min_gap: string;
  turn: string;
  stall: string;
}

export interface Section {
  title?: string;
  blocks?: ClinicalBlock[];
}

export interface SelectionForm {
  records: string[];
  provider?: string;
}

export interface Session {
  has_key: boolean;
  key_path: string;
  identity: Identity;
}

export interface Shared {
  record: string;
  pool: string;
  provider: string;
  state: string;
  kind?: string;
  epoch?: number;
  lapses?: string;
  until?: string;
  rule?: string;
  ending?: string;
  claimed?: string;
  warning?: string;
  restored?: boolean;
  purpose?: string;
  name?: string;
  type?: string;
  size?: number;
  label?: string;
  about?: About;
  sender?: string;
  request?: string;
  request_purpose?: string;
  retracted?: boolean;
  replaced_by?: string;
  info?: Info;
}

export interface Sheet {
  key: string;
  fingerprint?: string;
  invitation?: string;
}

export interface SheetForm {
  content: string;
  passphrase?: string;
}

export interface Span {
  offset: number;
  size: number;
}

export interface Spare {
  key: string;
  name: string;
  invitation: string;
  roots: string;
  names: Record<string, string>;
}

export interface SpareForm {
  seed: string;
  spare?: Spare;
}

export interface Statement {
  ledger: string;
  channel: string;
  time: string;
  chain: Head;
  pools: PoolHead[];
}

export interface Team {
  name: string;
  title?: string;
  members: string[];
}

export interface Terms {
  provider: string;
  kinds?: string[];
  since?: string;
  until: string;
}

export interface Ticket {
  id: string;
  name?: string;
  kind: string;
  by_rule?: boolean;
  kinds?: string[];
  since?: string;
  until?: string;
  wait?: string;
  made: string;
  restored?: boolean;
  uses: Use[];
  request?: RulesRequest;
}

export interface TicketForm {
  name?: string;
  kind: string;
  by_rule?: boolean;
  kinds?: string[];
  since?: string;
  until?: string;
  wait?: string;
  records?: string[];
}

export interface Tombstone {
  record: string;
  signature: string;
  erased?: string;
  transaction?: string;
}

export interface UploadForm {
  name: string;
  type?: string;
  pool?: string;
  compare?: boolean;
}

export interface Use {
  time: string;
  member: string;
  reason?: string;
  records: number;
  transaction: string;
}

export interface View {
  facts?: Fact[];
  sections?: Section[];
  image?: Image;
  picture?: boolean;
  pdf?: PDF;
  files?: Member[];
  problem?: string;
}

export interface Watchlist {
  watcher: string;
  passes?: Pass[];
}
