package functions

import (
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Each line gives a function's kind and result, its name, its arguments and its traits.
// docs/chaincode.md says what each does, and who may call it.

var (
	pool     = text
	provider = text // or a team
	after    = text // the last key of the page before, or "" for the first page
	count    = integer
	epoch    = unsigned
	revision = unsigned // of a pool
	attempt  = unsigned // at a pool's next epoch
	height   = unsigned
	passes   = private(list[wire.Pass](wire.MaxOrders))

	ticketPass = private(object[wire.TicketPass]())
)

// The ledger as a whole.
var (
	Setup     = takes0[transaction, wire.Info]("Setup", BeforeSetup)
	GetLedger = takes0[query, wire.Info]("GetLedger", Relayed)
	GetStatus = takes0[query, wire.Status]("GetStatus", BeforeSetup)
	AskWay    = takes0[transaction, None]("AskWay", Relayed)
	Tick      = takes1[transaction, None]("Tick", unsigned)
	GetTick   = takes0[query, wire.Tick]("GetTick")
	// Agree takes a nonce, a query's name and its arguments. It is relayed if that query is.
	Agree            = takes3[query, Raw]("Agree", text, text, object[[]string]())
	GetMissing       = takes1[query, []wire.Missing]("GetMissing", list[ledger.ID](wire.MaxList))
	GetMissingShards = takes0[query, []wire.MissingShards]("GetMissingShards")
)

// Records.
var (
	Publish      = takes4[transaction, None]("Publish", pool, revision, list[ledger.Record](wire.MaxPublish), private(list[wire.Submission](wire.MaxPublish)), Relayed)
	Reserve      = takes1[transaction, None]("Reserve", object[wire.Reservation](), Relayed)
	Erase        = takes1[transaction, ledger.Tombstone]("Erase", object[ledger.Tombstone](), Relayed)
	EraseAll     = takes1[transaction, None]("EraseAll", list[ledger.Tombstone](wire.MaxOrders), Relayed, Slow)
	GetRecord    = takes1[query, ledger.Entry]("GetRecord", recordID, Relayed)
	GetInline    = takes1[query, []byte]("GetInline", recordID, Relayed)
	FindRecords  = takes1[query, []ledger.ID]("FindRecords", text, Relayed)
	GetRecordIDs = takes1[query, []ledger.ID]("GetRecordIDs", after)
	Lookup       = takes1[query, []string]("Lookup", list[ledger.ID](wire.MaxList), Relayed)
	GetOutcomes  = takes1[query, []wire.Outcome]("GetOutcomes", list[ledger.ID](wire.MaxList), Relayed)
	BlobsInUse   = takes1[query, []bool]("BlobsInUse", list[ledger.Hash](wire.MaxList))
	GetKeys      = takes1[query, []wire.Key]("GetKeys", list[ledger.ID](wire.MaxList))
	GetShards    = takes3[query, Raw]("GetShards", pool, epoch, count, Relayed)
	GetKeyPages  = takes4[query, Raw]("GetKeyPages", pool, epoch, integer, count)
)

// The chain.
var (
	Link                = takes2[transaction, wire.Linked]("Link", pool, list[ledger.ID](wire.MaxLink), Relayed, Slow)
	GetUnlinked         = takes2[query, []wire.Unlinked]("GetUnlinked", pool, count, Relayed)
	GetHead             = takes0[query, ledger.Head]("GetHead")
	GetBlock            = takes1[query, wire.BlockEntry]("GetBlock", height)
	GetBlocks           = takes2[query, []wire.BlockEntry]("GetBlocks", height, count)
	Checkpoint          = takes0[query, Raw]("Checkpoint")
	VerifyControlShards = takes2[query, wire.ControlReport]("VerifyControlShards", height, count)
)

// Pools, and their rotation.
var (
	CreatePool       = takes1[transaction, None]("CreatePool", object[ledger.PoolSettings]())
	TunePool         = takes2[transaction, None]("TunePool", pool, object[ledger.Schedule]())
	GetPool          = takes1[query, wire.PoolState]("GetPool", pool, Relayed)
	GetPoolAlone     = takes1[query, ledger.Pool]("GetPoolAlone", pool, Relayed)
	GetPools         = takes0[query, []wire.PoolState]("GetPools", Relayed)
	GetEpochs        = takes3[query, []ledger.Epoch]("GetEpochs", pool, epoch, count)
	AddKeeper        = takes1[transaction, None]("AddKeeper", text)
	RemoveKeeper     = takes1[transaction, None]("RemoveKeeper", text)
	GetKeepers       = takes0[query, ledger.Keepers]("GetKeepers", Relayed)
	Beat             = takes1[query, None]("Beat", object[wire.Beat]())
	GetBeats         = takes0[query, map[string]wire.Beat]("GetBeats", Relayed)
	BeginRotation    = takes3[transaction, ledger.Preparation]("BeginRotation", pool, revision, hexadecimal)
	PrepareShards    = takes4[transaction, None]("PrepareShards", pool, attempt, integer, private(raw))
	PrepareKeys      = takes4[transaction, None]("PrepareKeys", pool, attempt, integer, private(raw))
	FinishRotation   = takes2[transaction, None]("FinishRotation", pool, attempt)
	AbortRotation    = takes2[transaction, None]("AbortRotation", pool, attempt)
	CommitRotation   = takes2[transaction, ledger.Epoch]("CommitRotation", pool, attempt)
	CommitRevocation = takes1[transaction, ledger.Epoch]("CommitRevocation", private(object[wire.Order]()), Relayed)
	Sweep            = takes1[transaction, None]("Sweep", pool, Slow)
)

// Consent, as its owner sees it.
var (
	Consent    = takes1[transaction, None]("Consent", private(list[wire.Order](wire.MaxOrders)), Relayed)
	GetViews   = takes1[query, []wire.View]("GetViews", passes, Relayed)
	GetStamps  = takes1[query, []byte]("GetStamps", list[ledger.ID](wire.MaxStamps), Relayed)
	GetBasis   = takes2[query, wire.Basis]("GetBasis", provider, passes, Relayed)
	GetHistory = takes2[query, []wire.Event]("GetHistory", integer, private(object[wire.Pass]()), Relayed)
)

// Providers and teams.
var (
	RegisterProvider = takes1[transaction, None]("RegisterProvider", object[wire.Registration]())
	GetProvider      = takes1[query, wire.Registration]("GetProvider", provider, Relayed)
	GetProviders     = takes1[query, []wire.Registration]("GetProviders", after, Relayed)
	HasLeft          = takes1[query, bool]("HasLeft", provider, Relayed)
	RemoveProvider   = takes1[transaction, None]("RemoveProvider", provider)
	Release          = takes1[transaction, None]("Release", private(list[wire.Claimed](wire.MaxOrders)))
	Request          = takes1[transaction, None]("Request", private(object[wire.SealedRequest]()))
	Withdraw         = takes1[transaction, None]("Withdraw", private(object[wire.SealedRequest]()))
	ReportRead       = takes1[transaction, None]("ReportRead", private(object[wire.SealedRequest]()))
	GetInbox         = takes1[query, []wire.Party]("GetInbox", after)
	GetInboxOf       = takes2[query, []wire.Party]("GetInboxOf", provider, after)
	GetInboxMarks    = takes0[query, map[string]string]("GetInboxMarks")
	GetGrant         = takes1[query, wire.SealedGrant]("GetGrant", recordID)
	GetGrants        = takes1[query, []wire.Held]("GetGrants", list[ledger.ID](wire.MaxClaim))
	CreateTeam       = takes1[transaction, None]("CreateTeam", object[wire.Team]())
	AddMember        = takes3[transaction, None]("AddMember", text, provider, private(raw))
	RemoveMember     = takes2[transaction, None]("RemoveMember", text, provider)
	GetTeam          = takes1[query, wire.Team]("GetTeam", text, Relayed)
	GetTeams         = takes1[query, []wire.Team]("GetTeams", after, Relayed)
	GetMemberships   = takes0[query, wire.Memberships]("GetMemberships")
)

// Stewards and claims.
var (
	RegisterSteward = takes1[transaction, None]("RegisterSteward", object[wire.Steward]())
	GetStewards     = takes0[query, []wire.Steward]("GetStewards", Relayed)
	Claim           = takes1[transaction, None]("Claim", private(object[wire.KeyRequest]()))
	GetClaims       = takes1[query, []wire.Queued]("GetClaims", after)
	GetTask         = takes1[query, wire.Task]("GetTask", claimID)
	Answer          = takes2[transaction, None]("Answer", claimID, private(raw), Quick)
	GetAnswers      = takes1[query, wire.Answers]("GetAnswers", claimID, Relayed)
	DropClaims      = takes1[transaction, None]("DropClaims", list[ledger.Hash](wire.MaxOrders))
)

// Tickets, as their holders see them.
var (
	GetTicket       = takes2[query, wire.TicketPage]("GetTicket", after, ticketPass, Relayed)
	GetTicketGrants = takes2[query, []wire.Held]("GetTicketGrants", list[ledger.ID](wire.MaxClaim), ticketPass, Relayed)
	ClaimTicket     = takes1[transaction, None]("ClaimTicket", private(object[wire.TicketClaim]()), Relayed)
	AskRecovery     = takes1[transaction, None]("AskRecovery", private(object[wire.RecoveryAsk]()), Relayed)
	StartWait       = takes1[transaction, None]("StartWait", private(object[wire.WaitStart]()), Relayed)
)

// An organisation's log of its own claims.
var (
	GetLog       = takes1[query, []wire.Logged]("GetLog", after)
	GetLogPeriod = takes0[query, wire.LogPeriod]("GetLogPeriod")
	SetLogPeriod = takes1[transaction, None]("SetLogPeriod", count)
	TrimLog      = takes0[transaction, None]("TrimLog")
)
