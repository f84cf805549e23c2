package contract

import (
	"crypto/sha256"
	"fmt"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Every key that the chaincode stores. Numbers are padded so that keys sort in
// their order. The variable ledger is named by the attempt that made it and
// never by its epoch, so a commit moves nothing.

// The world state.
const (
	infoKey        = "ledger"
	keepersKey     = "keepers"
	wayKey         = "way"
	tickKey        = "tick"
	headKey        = "head"
	poolPrefix     = wire.PoolPrefix
	recordPrefix   = wire.RecordPrefix
	providerPrefix = "provider/"
	stewardPrefix  = wire.StewardPrefix
	teamPrefix     = "team/"
	queuePrefix    = "claim/"
)

func poolKey(pool string) string     { return poolPrefix + pool }
func progressKey(pool string) string { return "progress/" + pool }
func slotsKey(pool string) string    { return "slots/" + pool }
func deadPrefix(pool string) string  { return "dead/" + pool + "/" }
func anchorKey(anchor []byte) string { return fmt.Sprintf("anchor/%x", sha256.Sum256(anchor)) }

func epochKey(pool string, number uint64) string { return "epoch/" + pool + "/" + padded(number) }
func deadKey(pool string, attempt uint64) string { return deadPrefix(pool) + padded(attempt) }

// A run is named after its last block, so that a scan from any height starts in the right one.
func runKey(lastHeight uint64) string { return "block/" + padded(lastHeight) }
func placeKey(s *storedRecord) string { return "place/" + s.Batch.String() }

func recordKey(id ledger.ID) string    { return recordPrefix + id.String() }
func tombstoneKey(id ledger.ID) string { return wire.TombstonePrefix + id.String() }
func reservedKey(id ledger.ID) string  { return wire.ReservedPrefix + id.String() }
func inlineKey(id ledger.ID) string    { return "inline/" + id.String() }
func providerKey(name string) string   { return providerPrefix + opaque(name) }

func stewardKey(organisation string) string { return stewardPrefix + opaque(organisation) }
func teamKey(name string) string            { return teamPrefix + opaque(name) }
func membershipsKey(provider string) string { return "memberships/" + opaque(provider) }
func queueKey(claim ledger.Hash) string     { return queuePrefix + claim.String() }

func blobPrefix(digest ledger.Hash) string { return "blob/" + digest.String() + "/" }
func blobKey(r *ledger.Record) string      { return blobPrefix(r.CiphertextDigest) + r.ID.String() }

func unlinkedPrefix(pool string, revision uint64) string {
	return "unlinked/" + pool + "/" + padded(revision) + "/"
}

func unlinkedKey(s *storedRecord) string {
	return unlinkedPrefix(s.Record.Pool, s.Revision) + s.Batch.String()
}

func generationKey(pool string, attempt uint64, page int) string {
	return fmt.Sprintf("generation/%s/%d/%d", pool, attempt, page)
}

func noteGenerationKey(s *storedRecord, page int) string {
	return fmt.Sprintf("note-generation/%s/%d", s.Batch, page)
}

// A page of notes that has had an erasure is marked for the sweep of that epoch.
func erasedNotePrefix(pool string, attempt uint64) string {
	return fmt.Sprintf("erased-note/%s/%d/", pool, attempt)
}

func erasedNoteKey(pool string, attempt uint64, notePage string) string {
	return erasedNotePrefix(pool, attempt) + notePage
}

// A grant's key names its sealed bytes in the collection, and a marker in the
// world state by which a sweep finds them.
func grantPrefix(pool string, attempt uint64) string {
	return fmt.Sprintf("grant/%s/%d/", pool, attempt)
}

func grantKey(pool string, attempt uint64, id ledger.ID, provider string) string {
	return grantPrefix(pool, attempt) + opaque(id.String()+provider)
}

// A standing grant's parts are named apart from the last one's, which the same transaction purges.
// Without a date they end with their epoch, and so stand where its sweep finds them.
func sharesKey(pool *ledger.Pool, party *wire.Party, dated bool) string {
	name := fmt.Sprintf("%s/%d", opaque(party.Record.String()+party.Provider), party.Splits)
	if dated {
		return "standing/" + name
	}
	return grantPrefix(pool.Name, pool.Attempt) + name
}

// A claim and its answers stand there too.
func claimKey(pool *ledger.Pool, claim ledger.Hash) string {
	return grantPrefix(pool.Name, pool.Attempt) + "claim/" + claim.String()
}

func answerKey(claimKey, organisation string) string { return claimKey + "/" + opaque(organisation) }

// Each open request has a marker, so that closing one touches nothing that another record shares.
func openRequestPrefix(provider string) string { return "open/" + opaque(provider) + "/" }

func openRequestKey(provider string, id ledger.ID) string {
	return openRequestPrefix(provider) + opaque(id.String()+provider)
}

// The collection.
const memberProbeKey = "member" // never written

func shardPageKey(pool string, attempt uint64, page int) string {
	return fmt.Sprintf("shards/%s/%d/%d", pool, attempt, page)
}

// These two name an erasablePage, which appends its generation.
func notePageKey(s *storedRecord, page int) string { return fmt.Sprintf("notes/%s/%d", s.Batch, page) }

func keyPageKey(pool string, attempt uint64, page int) string {
	return fmt.Sprintf("keys/%s/%d/%d", pool, attempt, page)
}

func looseKeysKey(s *storedRecord) string           { return "loose/" + s.Batch.String() }
func noteKey(id ledger.ID) string                   { return "note/" + id.String() }
func consentKey(id ledger.ID) string                { return wire.ConsentPrefix + id.String() }
func historyKey(id ledger.ID, page int) string      { return fmt.Sprintf("history/%s/%d", id, page) }
func inboxPrefix(provider string) string            { return "party/" + opaque(provider) + "/" }
func partyKey(provider string, id ledger.ID) string { return inboxPrefix(provider) + id.String() }

func padded(n uint64) string { return fmt.Sprintf("%020d", n) }

// opaque makes other people's text safe to use in a key.
func opaque(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
