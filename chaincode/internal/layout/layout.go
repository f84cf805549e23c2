// Package layout names every key that the chaincode stores. Numbers are padded so that keys sort in their
// order. The variable ledger is named by the attempt that made it and never by its epoch, so a commit moves nothing.
//
//nolint:revive // Each function is the key that its name says, and a comment would only repeat that.
package layout

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The world state.
const (
	InfoKey        = "ledger"
	KeepersKey     = "keepers"
	WayKey         = "way"
	TickKey        = "tick"
	HeadKey        = "head"
	PoolPrefix     = wire.PoolPrefix
	RecordPrefix   = wire.RecordPrefix
	ProviderPrefix = "provider/"
	StewardPrefix  = wire.StewardPrefix
	TeamPrefix     = "team/"
	QueuePrefix    = "claim/"
)

func PoolKey(pool string) string     { return PoolPrefix + pool }
func ProgressKey(pool string) string { return "progress/" + pool }
func SlotsKey(pool string) string    { return "slots/" + pool }
func DeadPrefix(pool string) string  { return "dead/" + pool + "/" }
func AnchorKey(anchor []byte) string { return fmt.Sprintf("anchor/%x", sha256.Sum256(anchor)) }

func EpochKey(pool string, number uint64) string { return "epoch/" + pool + "/" + padded(number) }
func DeadKey(pool string, attempt uint64) string { return DeadPrefix(pool) + padded(attempt) }

// A run is named after its last block, so that a scan from any height starts in the right one.
func RunKey(lastHeight uint64) string { return "block/" + padded(lastHeight) }
func PlaceKey(batch ledger.ID) string { return "place/" + batch.String() }

func RecordKey(id ledger.ID) string    { return RecordPrefix + id.String() }
func TombstoneKey(id ledger.ID) string { return wire.TombstonePrefix + id.String() }
func ReservedKey(id ledger.ID) string  { return wire.ReservedPrefix + id.String() }
func InlineKey(id ledger.ID) string    { return "inline/" + id.String() }
func ProviderKey(name string) string   { return ProviderPrefix + opaque(name) }

// A name is removed for good, so its key is written once.
func LeftKey(provider string) string { return "left/" + opaque(provider) }

// A log's keys name a claim in the collection, and a marker in the world state by which it is found.
func LogPrefix(organisation string) string { return "log/" + opaque(organisation) + "/" }
func LogFrom(organisation string, from time.Time) string {
	return LogPrefix(organisation) + padded(uint64(max(0, from.UnixMilli())))
}
func LogPeriodKey(organisation string) string { return "log-period/" + opaque(organisation) }

func StewardKey(organisation string) string { return StewardPrefix + opaque(organisation) }
func TeamKey(name string) string            { return TeamPrefix + opaque(name) }
func MembershipsKey(provider string) string { return "memberships/" + opaque(provider) }
func QueueKey(claim ledger.Hash) string     { return QueuePrefix + claim.String() }

func BlobPrefix(digest ledger.Hash) string { return "blob/" + digest.String() + "/" }
func BlobKey(r *ledger.Record) string      { return BlobPrefix(r.CiphertextDigest) + r.ID.String() }

func UnlinkedPrefix(pool string, revision uint64) string {
	return "unlinked/" + pool + "/" + padded(revision) + "/"
}

func UnlinkedKey(pool string, revision uint64, batch ledger.ID) string {
	return UnlinkedPrefix(pool, revision) + batch.String()
}

func GenerationKey(pool string, attempt uint64, page int) string {
	return fmt.Sprintf("generation/%s/%d/%d", pool, attempt, page)
}

func NoteGenerationKey(batch ledger.ID, page int) string {
	return fmt.Sprintf("note-generation/%s/%d", batch, page)
}

// A page of notes that has had an erasure is marked for the sweep of that epoch.
func ErasedNotePrefix(pool string, attempt uint64) string {
	return fmt.Sprintf("erased-note/%s/%d/", pool, attempt)
}

func ErasedNoteKey(pool string, attempt uint64, notePage string) string {
	return ErasedNotePrefix(pool, attempt) + notePage
}

// A grant's key names its sealed bytes in the collection, and a marker in the
// world state by which a sweep finds them.
func GrantPrefix(pool string, attempt uint64) string {
	return fmt.Sprintf("grant/%s/%d/", pool, attempt)
}

func GrantKey(pool string, attempt uint64, id ledger.ID, provider string) string {
	return GrantPrefix(pool, attempt) + opaque(id.String()+provider)
}

// A standing grant's parts are named apart from the last one's, which the same transaction purges.
// Without a date they end with their epoch, and so stand where its sweep finds them.
func SharesKey(pool *ledger.Pool, row *party.State, dated bool) string {
	name := fmt.Sprintf("%s/%d", opaque(row.Record.String()+row.Provider), row.Splits)
	if dated {
		return "standing/" + name
	}
	return GrantPrefix(pool.Name, pool.Attempt) + name
}

// A claim and its answers stand there too.
func ClaimKey(pool *ledger.Pool, claim ledger.Hash) string {
	return GrantPrefix(pool.Name, pool.Attempt) + "claim/" + claim.String()
}

func AnswerKey(claim, organisation string) string { return claim + "/" + opaque(organisation) }

// Every grant writes its provider's mark without reading it, so grants never conflict over that.
func InboxMarkKey(provider string) string { return "inbox-mark/" + opaque(provider) }

// A peer cannot tell, for many keys at once, a private value that was never written from one that it lacks. This mark says which to expect.
// An erasure relies on it too: it looks for no consent of a record that has none.
func ConsentMarkKey(id ledger.ID) string { return "consent-mark/" + id.String() }

// Each open request has a marker, so that closing one touches nothing that another record shares.
func OpenRequestPrefix(provider string) string { return "open/" + opaque(provider) + "/" }

func OpenRequestKey(provider string, id ledger.ID) string {
	return OpenRequestPrefix(provider) + opaque(id.String()+provider)
}

// The collection.
const MemberProbeKey = "member" // never written

func ShardPageKey(pool string, attempt uint64, page int) string {
	return fmt.Sprintf("shards/%s/%d/%d", pool, attempt, page)
}

// These two name an erasablePage, which appends its generation.
func NotePageKey(batch ledger.ID, page int) string { return fmt.Sprintf("notes/%s/%d", batch, page) }

func KeyPageKey(pool string, attempt uint64, page int) string {
	return fmt.Sprintf("keys/%s/%d/%d", pool, attempt, page)
}

func LooseKeysKey(batch ledger.ID) string           { return "loose/" + batch.String() }
func NoteKey(id ledger.ID) string                   { return "note/" + id.String() }
func ConsentKey(id ledger.ID) string                { return wire.ConsentPrefix + id.String() }
func HistoryKey(id ledger.ID, page int) string      { return fmt.Sprintf("history/%s/%d", id, page) }
func InboxPrefix(provider string) string            { return "party/" + opaque(provider) + "/" }
func PartyKey(provider string, id ledger.ID) string { return InboxPrefix(provider) + id.String() }

func padded(n uint64) string { return fmt.Sprintf("%020d", n) }

// opaque makes other people's text safe to use in a key.
func opaque(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

// KeyAfter returns where a scan of keys that end in an ID goes on: at the start for "", or else after that ID.
func KeyAfter(prefix, after string) (string, error) {
	if after == "" {
		return prefix, nil
	}
	id, err := ledger.ParseID(after)
	return prefix + id.String() + "0", err
}
